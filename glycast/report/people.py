"""Describe each person's record: sensor wear, time in ranges and the daily glucose profile."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from glycast.forecasts import HIGH, LOW, snap
from glycast.report.cells import DASH
from glycast.report.chart import BLUE, HOURS, Axis, Chart, Figure, Layer, level, rule
from glycast.scoring.wear import minutes_worn, usual_spacing
from glycast.settings import Unit
from glycast.timeline.series import MINUTES_PER_DAY, Floats, Timeline

VERY_LOW, VERY_HIGH = 54, 250  # the consensus ranges (Battelino 2019), in mg/dL
TARGET_RANGE = (rule((0, 24), (LOW, LOW)), rule((0, 24), (HIGH, HIGH)))


def range_names(unit: Unit) -> list[str]:
    """Name each consensus range by its borders, in the order of `Profile.in_ranges`."""
    very_low, low, high, very_high = (
        level(each, unit) for each in (VERY_LOW, LOW, HIGH, VERY_HIGH)
    )
    between = (f"{a}{DASH}{b}" for a, b in ((very_low, low), (low, high), (high, very_high)))
    return [f"< {very_low}", *between, f"> {very_high}"]


@dataclass(frozen=True)
class Profile:
    """Summary statistics of one person's whole record."""

    person: str
    days: float
    readings: int
    spacing: float  # the usual minutes between readings
    coverage: float  # sensor wear: the percentage of the time that the readings cover
    mean: float  # mg/dL
    variation: float  # the coefficient of variation (CV), in percent
    in_ranges: Floats  # percent of the time worn: very low, low, in range, high, very high
    percentiles: Floats  # (5, 24): the 5th, 25th, 50th, 75th and 95th in each hour
    signals: tuple[str, ...]  # those besides glucose

    @classmethod
    def of(cls, timeline: Timeline) -> Self:
        slots = np.flatnonzero(timeline.measured)
        glucose, hours = timeline.glucose[slots], timeline.hour[slots].astype(int)
        spacing = usual_spacing(slots)
        worn = minutes_worn(slots, spacing, timeline.interval)
        minutes = (slots[-1] - slots[0]) * timeline.interval + worn[-1]
        snapped = snap(glucose, VERY_LOW, LOW, HIGH, VERY_HIGH)
        above = [snapped >= VERY_LOW, snapped >= LOW, snapped > HIGH, snapped > VERY_HIGH]
        percentiles = np.full((5, 24), np.nan)
        for hour in np.unique(hours):
            percentiles[:, hour] = np.percentile(glucose[hours == hour], [5, 25, 50, 75, 95])
        return cls(
            person=timeline.person,
            days=minutes / MINUTES_PER_DAY,
            readings=len(slots),
            spacing=float(np.median(spacing)) * timeline.interval,
            coverage=100 * worn.sum() / minutes,
            mean=float(glucose.mean()),
            variation=float(100 * glucose.std() / glucose.mean()),
            in_ranges=100 * np.bincount(np.sum(above, axis=0), worn, 5) / worn.sum(),
            percentiles=percentiles,
            signals=tuple(timeline.signals),
        )

    def figure(self) -> Figure:
        """Return the ambulatory glucose profile (AGP): percentiles of glucose by time of day."""
        hours = np.arange(-1, 25)  # one more at each end, so that the day wraps round
        x, y = hours + 0.5, self.percentiles[:, hours % 24].round()
        layers = [
            Layer("band", x, y[[0, 4]], BLUE, "5th to 95th percentile", opacity=0.15),
            Layer("band", x, y[[1, 3]], BLUE, "25th to 75th", opacity=0.3),
            Layer("line", x, y[2], BLUE, "Median"),
            *TARGET_RANGE,
        ]
        top = max(350, 50 * (float(np.nanmax(y)) // 50 + 1))
        chart = Chart(HOURS, Axis("Glucose", True, 0, top), layers)
        return Figure(f"Daily glucose profile (AGP): person {self.person}", [chart])
