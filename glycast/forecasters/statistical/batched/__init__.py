"""Numerical routines of the time-series models, which work on many origins at once."""
