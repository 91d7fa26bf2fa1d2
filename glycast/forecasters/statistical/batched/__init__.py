"""Numerical routines of the series models: arrays in, arrays out."""
