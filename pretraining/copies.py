"""Altered copies of a record, which stand in for people and sensors that the cohorts lack."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.interpolate import CubicSpline

from glycast.forecasters.flagship.parts.fading import fading_sum
from glycast.forecasters.flagship.pretrained import on_the_grid
from glycast.settings import MG_DL_PER_MMOL_L
from glycast.timeline.series import MINUTES_PER_DAY, Timeline

_PIECE_DAYS = 5, 45
_FEWEST_READINGS = 200


def copies(timeline: Timeline, rng: Generator, *, warped: bool) -> Iterator[Timeline]:
    """Yield the record in pieces of 5 to 45 days, each altered at random.

    Each piece starts with no past, as a new wearer does. `warped` also changes its pace.
    """
    day, stop = timeline.slots_in(MINUTES_PER_DAY), 0
    while (start := stop) < len(timeline):
        stop += int(day * rng.uniform(*_PIECE_DAYS))
        readings = start + np.flatnonzero(timeline.measured[start:stop])
        if len(readings) < _FEWEST_READINGS:
            continue
        piece = timeline.cut(readings[0], readings[-1] + 1)
        dense = np.median(np.diff(readings)) == 1
        if warped and dense:
            piece = _at_another_pace(piece, rng)
        piece = _by_another_sensor(_of_another_person(piece, rng), rng, dense)
        yield piece.cut(int(piece.measured.argmax()), len(piece))


def _at_another_pace(timeline: Timeline, rng: Generator) -> Timeline:
    """Run glucose up to a third faster or a fifth slower. Doses no longer fit, so drop them."""
    places = np.arange(0, len(timeline) - 1, np.exp(rng.uniform(-0.25, 0.3)))
    before, known = places.astype(int), timeline.measured
    curve = CubicSpline(np.flatnonzero(known), timeline.glucose[known])
    glucose = np.where(known[before] & known[before + 1], curve(places).clip(20), np.nan)
    time, local = timeline.time[before], timeline.local[before]
    return replace(timeline, time=time, local=local, glucose=glucose, signals={})


def _of_another_person(timeline: Timeline, rng: Generator) -> Timeline:
    """Change the level and the swings of glucose, the clock, and when doses are logged."""
    mean, swing = np.nanmean(timeline.glucose), np.exp(rng.uniform(-0.7, 0.3))
    level = mean * np.exp(rng.normal(0, 0.1)) * swing**0.4
    late = rng.choice([-1, 0, 0, 1, 2])
    return replace(
        timeline,
        glucose=level * (timeline.glucose / mean) ** swing,
        local=timeline.local + np.timedelta64(int(rng.normal(0, 75)), "m"),
        signals={n: np.roll(v, late) for n, v in timeline.signals.items() if rng.random() < 0.8},
    )


def _by_another_sensor(timeline: Timeline, rng: Generator, dense: bool) -> Timeline:
    """Imitate another sensor: its smoothing, noise, rounding, gaps and interval."""
    glucose, known, slots = timeline.glucose, timeline.measured, len(timeline)
    if dense and rng.random() < 0.25:
        total, weight = fading_sum(np.array([np.nan_to_num(glucose), known]), rng.uniform(0.4, 1.3))
        glucose = np.where(known, total / np.maximum(weight, 1e-9), np.nan)
    if rng.random() < 0.5:
        noise = fading_sum(rng.normal(size=slots), np.exp(rng.uniform(-1.5, 1.5)))
        glucose = glucose + noise * rng.uniform(0, 3.5) * np.sqrt(glucose / 140)
    step = 1 if rng.random() < 0.6 else MG_DL_PER_MMOL_L / 10
    glucose = np.clip(np.round(glucose / step) * step, 40, 400)
    gaps_per_day = rng.uniform(0, 3)
    days = slots / timeline.slots_in(MINUTES_PER_DAY)
    for start in rng.integers(slots, size=int(gaps_per_day * days)):
        glucose[start : start + int(30 ** rng.random())] = np.nan
    every = int(rng.choice([1, 2, 3], p=[0.82, 0.03, 0.15])) if dense else 1
    return _slower(replace(timeline, glucose=glucose), every)


def _slower(timeline: Timeline, every: int) -> Timeline:
    """Keep one reading in `every`, and move each dose to the next reading that is kept."""
    kept = np.arange(0, len(timeline), every)
    doses = {n: np.convolve(v, np.ones(every))[kept] for n, v in timeline.signals.items()}
    time, local, glucose = timeline.time[kept], timeline.local[kept], timeline.glucose[kept]
    interval = timeline.interval * every
    return on_the_grid(Timeline(timeline.person, interval, time, local, glucose, doses, 0))
