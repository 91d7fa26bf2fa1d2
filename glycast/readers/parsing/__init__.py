"""Turns bytes into text, and text into tables, times and numbers."""
