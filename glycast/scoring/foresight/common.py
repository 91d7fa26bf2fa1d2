"""What the checks share: simple honest forecasts, the glucose ranges, and the form of a finding."""

from dataclasses import dataclass

import numpy as np

from glycast.forecasts import Forecast, clip_to_sensor
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats, Mask, Slots, Timeline

LAGS, FEWEST_ROWS = 12, 50
_MOST_FITTED_ROWS = 3000
_GAPPY = 1.1  # times the usual span of the lags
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
class Sign:
    """The clearest place at which a check found a column too good."""

    strength: float  # standard errors beyond what an honest forecast can reach
    step: int | None = None  # None: all steps together
    glucose_range: str = ""  # a key of `RANGES`


class Baselines:
    """The measured rows of one exam, with two forecasts that know only the past."""

    def __init__(self, exam: Exam) -> None:
        timeline, self.exam = exam.timeline, exam
        self.scored = ~np.isnan(exam.targets)
        past, self.unbroken = last_readings(timeline, exam.origins)
        self.latest = np.broadcast_to(past[:, -1:], exam.targets.shape)
        linear = Forecast(np.c_[past, np.ones(len(past))] @ _linear_weights(timeline, exam.horizon))
        self.linear = clip_to_sensor(linear, timeline, exam.origins)[0].arrays["point"]
        self.band = np.searchsorted(_BORDERS, exam.targets, side="right").clip(max=BANDS - 1)
        # Origins within one occasion ask about much the same readings, so they count as one.
        length = max(exam.horizon, timeline.slots_in(_SHORTEST_OCCASION_MINUTES))
        self.occasion = np.unique(exam.origins // length, return_inverse=True)[1]

    def at_every_step(self, values: Floats) -> Floats:
        """Return (origins, horizon) values, with NaN before the last step if that came alone."""
        padded = np.full(self.scored.shape, np.nan)
        padded[:, -values.shape[1] :] = values
        return padded


def last_readings(timeline: Timeline, origins: Slots) -> tuple[Floats, Mask]:
    """Return the last `LAGS` readings at each origin, and whether they end there without a gap."""
    position = timeline.measured.cumsum()[origins] - 1
    slots = np.flatnonzero(timeline.measured)[(position[:, None] + np.arange(1 - LAGS, 1)).clip(0)]
    spans = slots[:, -1] - slots[:, 0]
    unbroken = timeline.measured[origins] & (spans <= _GAPPY * np.median(spans))
    return timeline.glucose[slots], unbroken


def by_range(by_band: Floats) -> Floats:
    """Add up an array whose first axis is the bands into one whose first axis is `RANGES`."""
    return np.tensordot(_BANDS_OF_RANGES, by_band, axes=1)


def excess_share(hits: Floats, misses: Floats, honest_share: float) -> Floats:
    """Return by how many standard errors the share of hits is over `honest_share`."""
    total = hits + misses
    spread = np.sqrt(np.maximum(total, 1) * honest_share * (1 - honest_share))
    return (hits - honest_share * total) / spread


def _linear_weights(timeline: Timeline, horizon: int) -> Floats:
    """Fit each step on the whole record, which has enough rows even if the exam has few."""
    readings = np.flatnonzero(timeline.measured)
    origins = readings[:: -(-len(readings) // _MOST_FITTED_ROWS)]
    past, unbroken = last_readings(timeline, origins)
    features, weights = np.c_[past, np.ones(len(past))], np.zeros((LAGS + 1, horizon))
    weights[LAGS - 1] = 1  # a step with too few targets repeats the last reading
    for step, targets in enumerate(timeline.targets(origins, horizon).T):
        if (rows := unbroken & ~np.isnan(targets)).sum() >= FEWEST_ROWS:
            weights[:, step] = np.linalg.lstsq(features[rows], targets[rows])[0]
    return weights
