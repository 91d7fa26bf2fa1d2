"""Decides which person each file belongs to, and gives them an id that is not their name."""
