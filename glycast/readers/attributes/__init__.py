"""Reads the people table, which gives attributes such as each person's sex and age."""
