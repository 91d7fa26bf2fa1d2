"""Scores as plain functions of arrays, and the tables under `metrics/`. NaN means undefined."""
