"""Merges the parts of each person's files into one record, and checks that record."""
