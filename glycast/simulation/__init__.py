"""The built-in simulated cohort: a body, its habits, its devices and the files they leave."""
