"""From events to a regular timeline, and from a timeline to windows and the exam."""
