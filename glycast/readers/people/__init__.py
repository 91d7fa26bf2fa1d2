"""Decides whose each file is, and gives each person an id that does not hold their name."""
