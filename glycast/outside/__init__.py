"""Scores forecasts that were made outside glycast: writes the questions, and reads the answers."""
