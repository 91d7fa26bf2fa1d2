"""One reader per file format, and what they share: text, dates, units, clocks and checks."""
