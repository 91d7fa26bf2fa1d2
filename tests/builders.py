"""Small made-up inputs for tests."""

import numpy as np
import pandas as pd

from glycast.records import Record
from glycast.timeline.series import Timeline

START = np.datetime64("2024-01-01T00:00:00")


def timeline_of(glucose, *, person="a", interval=5, test_start=None, **signals):
    glucose = np.asarray(glucose, dtype=float)
    time = START + np.arange(len(glucose)) * np.timedelta64(interval, "m")
    signals = {name: np.asarray(values, dtype=float) for name, values in signals.items()}
    test_start = int(0.8 * len(glucose)) if test_start is None else test_start
    return Timeline(person, interval, time, time, glucose, signals, test_start)


def wavy_timeline(slots=900, *, seed=0, person="a", interval=5):
    """Smooth swings through all five classes, with noise, gaps, meals, insulin and activity."""
    rng = np.random.default_rng(seed)
    minutes = np.arange(slots) * interval
    phase = rng.uniform(0, 2 * np.pi, 2)
    glucose = 150 + 75 * np.sin(minutes / 70 + phase[0]) + 40 * np.sin(minutes / 190 + phase[1])
    glucose = np.clip(glucose + rng.normal(0, 2, slots), 40, 400).round()
    for start in rng.integers(1, slots - 20, slots // 120):
        glucose[start : start + rng.integers(1, 10)] = np.nan
    carbs = np.where(rng.random(slots) < 0.02, rng.integers(20, 80, slots), 0)
    return timeline_of(
        glucose,
        person=person,
        interval=interval,
        activity=rng.gamma(2, 0.5, slots),
        basal=0.8 + 0.2 * (minutes // 360 % 2),
        bolus=np.roll(carbs, 1) * rng.uniform(0.08, 0.12, slots),
        carbs=carbs,
    )


def plain_table(*people, slots=900, interval=5):
    """Each person's wavy glucose, as a user's table."""
    timelines = (wavy_timeline(slots, seed=n, interval=interval) for n in range(len(people)))
    return pd.concat(
        pd.DataFrame({"person": person, "time": each.time, "glucose": each.glucose}).dropna()
        for person, each in zip(people, timelines, strict=True)
    ).reset_index(drop=True)


def record_of(seconds, glucose, *, person="a", test_start=None, **signals):
    """A record from readings, and from signals given as lists of (seconds, value)."""
    rows = [(second, "glucose", value) for second, value in zip(seconds, glucose, strict=True)]
    rows += [(second, name, value) for name, events in signals.items() for second, value in events]
    events = pd.DataFrame(rows, columns=["time", "signal", "value"]).astype({"value": float})
    events["time"] = START + events["time"].to_numpy().astype("timedelta64[s]")
    events = events.assign(steady=events["time"], local=events["time"], censored=np.int8(0))
    return Record(person, events.sort_values("steady", kind="stable"), test_start)
