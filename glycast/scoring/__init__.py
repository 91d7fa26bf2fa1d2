"""Compute the scores of forecasts, and write them to the tables under `metrics/`.

`person` scores one person's exam, `model_scores` adds up all people for each model, and `results`
compares the models and writes the files. NaN always means that a score is undefined. docs/scores.md
defines every score.
"""
