"""From bytes to text, tables, times and numbers."""
