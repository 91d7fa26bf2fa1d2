"""What the checks share: simple honest forecasts, ranges of glucose, and the sign of a leak."""

from dataclasses import dataclass

import numpy as np

from glycast.forecasts import Forecast, clip_to_sensor
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Mask, Slots, Timeline

LAGS = 12  # the readings that the linear fit uses
FEWEST_ROWS = 50  # for a linear fit
_MOST_FITTED_ROWS = 3000
_LONGEST_UNBROKEN_SPAN = 1.1  # times their usual span: lags that span more have a gap
_SHORTEST_OCCASION_MINUTES = 30

# Readings are counted in bands between these borders, in mg/dL. A range is a run of bands.
_BORDERS = (54, 70, 80, 130, 180, 250)
BANDS = len(_BORDERS) + 1
RANGES = {
    "": range(BANDS),
    "under 54": range(1),
    "under 70": range(2),
    "under 80": range(3),
    "from 70 to 180": range(2, 5),
    "from 80 to 130": range(3, 4),
    "from 130 to 180": range(4, 5),
    "of at least 180": range(5, BANDS),
    "of at least 250": range(6, BANDS),
}
_BANDS_OF_RANGES = np.array([np.isin(range(BANDS), bands) for bands in RANGES.values()], float)


@dataclass(frozen=True)
class LeakSign:
    """How strongly a check suspects a column, and where the leak shows most clearly."""

    strength: float  # standard errors beyond what an honest forecast can reach
    step: int | None = None  # None: all steps together
    glucose_range: str = ""  # a key of `RANGES`


class Baselines:
    """Two simple forecasts for one exam, against which the checks measure a model.

    `latest` repeats the last reading, and `linear` is a linear fit to the last `LAGS` readings.
    Both are (origins, horizon), as are `scored` and `band`, which describe the targets.
    """

    def __init__(self, exam: Exam) -> None:
        timeline, self.exam = exam.timeline, exam
        self.scored = ~np.isnan(exam.targets)
        past, self.unbroken = last_readings(timeline, exam.origins)
        self.latest = np.broadcast_to(past[:, -1:], exam.targets.shape)
        linear = Forecast(np.c_[past, np.ones(len(past))] @ _linear_weights(timeline, exam.horizon))
        self.linear = clip_to_sensor(linear, timeline, exam.origins)[0].arrays["point"]
        self.band = np.searchsorted(_BORDERS, exam.targets, side="right").clip(max=BANDS - 1)
        # Neighbouring origins have much the same targets, so they are not independent. Time is cut
        # into stretches called occasions, and the origins of one occasion count as one trial.
        length = max(exam.horizon, timeline.slots_in(_SHORTEST_OCCASION_MINUTES))
        self.occasion = np.unique(exam.origins // length, return_inverse=True)[1]

    def at_every_step(self, values: Floats) -> Floats:
        """Return the values as (origins, horizon). Steps that the model did not give are NaN."""
        padded = np.full(self.scored.shape, np.nan)
        padded[:, -values.shape[1] :] = values
        return padded


def last_readings(timeline: Timeline, origins: Slots) -> tuple[Floats, Mask]:
    """Return the last `LAGS` readings at each origin, and whether they end there without a gap."""
    position = timeline.measured.cumsum()[origins] - 1
    slots = np.flatnonzero(timeline.measured)[(position[:, None] + np.arange(1 - LAGS, 1)).clip(0)]
    spans = slots[:, -1] - slots[:, 0]
    unbroken = timeline.measured[origins] & (spans <= _LONGEST_UNBROKEN_SPAN * np.median(spans))
    return timeline.glucose[slots], unbroken


def by_range(by_band: Floats) -> Floats:
    """Sum the bands on an array's first axis into `RANGES`, which then form the first axis."""
    return np.tensordot(_BANDS_OF_RANGES, by_band, axes=1)


def excess_share(hits: Floats, misses: Floats, honest_share: float) -> Floats:
    """Return by how many standard errors the share of hits is over `honest_share`."""
    total = hits + misses
    spread = np.sqrt(np.maximum(total, 1) * honest_share * (1 - honest_share))
    return (hits - honest_share * total) / spread


def _linear_weights(timeline: Timeline, horizon: int) -> Floats:
    """Fit a linear forecast for each step, and return its weights as (`LAGS` + 1, horizon).

    The fit uses the whole record, which has enough rows even if the exam has few. That includes the
    test period, which is acceptable here because this forecast is never scored.
    """
    readings = np.flatnonzero(timeline.measured)
    origins = readings[:: -(-len(readings) // _MOST_FITTED_ROWS)]
    past, unbroken = last_readings(timeline, origins)
    features, weights = np.c_[past, np.ones(len(past))], np.zeros((LAGS + 1, horizon))
    weights[LAGS - 1] = 1  # a step with too few targets repeats the last reading
    for step, targets in enumerate(timeline.targets(origins, horizon).T):
        if (rows := unbroken & ~np.isnan(targets)).sum() >= FEWEST_ROWS:
            weights[:, step] = np.linalg.lstsq(features[rows], targets[rows])[0]
    return weights
