"""Holds a reader for each file format, and their shared helpers. `dispatch` lists the readers."""
