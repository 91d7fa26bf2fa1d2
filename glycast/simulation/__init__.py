"""Simulates the built-in cohort: each person's body, habits, devices and data files."""
