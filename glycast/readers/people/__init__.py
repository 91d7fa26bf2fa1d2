"""Whose each file is: ids from folders, file names and contents, and pseudonyms for names."""
