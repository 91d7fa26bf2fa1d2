"""A model's answer for one person, and the five classes that a classifier answers in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from glycast.settings import MG_DL_PER_MMOL_L, Limits, Thresholds
from glycast.timeline.series import Floats, Mask, Slots, Timeline

Labels = NDArray[np.str_]
Event = Literal["severe_low", "low", "high", "severe_high"]
Side = Literal["low", "high"]

LOW, HIGH = 70.0, 180.0
CONSENSUS = Limits(low=LOW, high=HIGH)
QUANTILES = {"q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}
CHANCES = ("p_low", "p_high", "p_any_low", "p_any_high")
SIDES: tuple[Side, ...] = ("low", "high")
CLASSES = ("severe_low", "low", "normal", "high", "severe_high")
NO_EVENT = "other"

_FLOOR, _CEILING, _WIDE_CEILING = 40.0, 400.0, 500.0
# Sources convert mmol/L by a factor between these, and some then round to a tenth.
_LEAST_FACTOR, _MOST_FACTOR, _ROUNDED = 18.0, 18.02, 0.05
_UNDER_ONE = 0.99  # a whole mg/dL is never moved
_MMOL_RANGE = 1, 35
_ENOUGH_TO_TELL_THE_UNIT = 10  # origins


@dataclass(frozen=True)
class Forecast:
    """Either `point`, with any of the quantiles and chances, or `label`.

    A model answers every step. A stored forecast may be partial: the last step alone, so that its
    arrays have one step in place of `horizon`, or NaN throughout for a quantile that it lacks.
    """

    point: Floats | None = None  # (origins, horizon) in mg/dL
    quantiles: Floats | None = None  # (origins, horizon, 4), at the levels of `QUANTILES`
    p_low: Floats | None = None  # (origins, horizon): the chance of a reading under the low limit
    p_high: Floats | None = None  # (origins, horizon): the chance of a reading over the high limit
    label: Labels | None = None  # (origins,): the class at the last step, as `classify` gives it
    event: Event | None = None  # the one event that a two-class `label` is about
    # (origins, horizon): the chance of any reading past that limit, from step 1 up to this step
    p_any_low: Floats | None = None
    p_any_high: Floats | None = None

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def levels(self) -> dict[str, Floats]:
        """The quantiles that it gives, by their names in `QUANTILES`."""
        if self.quantiles is None:
            return {}
        given = zip(QUANTILES, np.moveaxis(self.quantiles, -1, 0), strict=True)
        return {name: values for name, values in given if not np.isnan(values).all()}

    def up_to(self, step: int) -> Self:
        """Return the forecast for its first steps alone. A label has only its own step."""
        stepwise = {name: each[:, :step] for name, each in self.arrays.items() if name != "label"}
        return replace(self, **stepwise)  # type: ignore[arg-type]

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Forecasts for consecutive runs of origins, as one."""
        return replace(
            parts[0],
            **{  # type: ignore[arg-type]
                name: np.concatenate([getattr(part, name) for part in parts])
                for name in parts[0].arrays
            },
        )


def snap(glucose: Floats, *borders: float) -> Floats:
    """Glucose as ranges are decided on it: a value that is a border in either unit is that border.

    10.0 mmol/L converts to 180.16 mg/dL, yet it is no more over 180 than 180 is. So whatever lies
    between a border and its figure in mmol/L becomes the border. Other values stay as they are.
    """
    for border in borders:
        mmol = round(border / MG_DL_PER_MMOL_L, 1)
        least = max(min(border, mmol * _LEAST_FACTOR - 1e-4), border - _UNDER_ONE)
        most = min(max(border, mmol * _MOST_FACTOR + _ROUNDED), border + _UNDER_ONE)
        glucose = np.where((glucose >= least) & (glucose <= most), border, glucose)
    return glucose


def beyond(glucose: Floats, side: Side, limits: Limits = CONSENSUS) -> Mask:
    """Under the low limit, or over the high one: what `p_low` and `p_high` are the chances of."""
    if side == "low":
        return snap(glucose, limits.low) < limits.low
    return snap(glucose, limits.high) > limits.high


def classify(glucose: Floats, thresholds: Thresholds, event: Event | None = None) -> Labels:
    """One of `CLASSES` for each value; given an event, its name or `NO_EVENT`."""
    glucose = snap(glucose, *vars(thresholds).values())
    reached = {
        "severe_low": glucose <= thresholds.severe_low,
        "low": glucose <= thresholds.low,
        "severe_high": glucose >= thresholds.severe_high,
        "high": glucose >= thresholds.high,
    }
    if event:
        return np.where(reached[event], event, NO_EVENT)
    return np.select(list(reached.values()), list(reached), "normal")


def clip_to_sensor(forecast: Forecast, timeline: Timeline, origins: Slots) -> tuple[Forecast, int]:
    """The forecast within the sensor's range, and how many point values were outside it.

    The range is 40-400 mg/dL, or 40-500 once this sensor has reported more than 401.
    """
    if forecast.point is None:
        return forecast, 0
    highest = np.fmax.accumulate(timeline.glucose)[origins, None]
    ceiling = np.where(highest > _CEILING + 1, _WIDE_CEILING, _CEILING)
    point = np.clip(forecast.point, _FLOOR, ceiling)
    quantiles = forecast.quantiles
    if quantiles is not None:
        quantiles = np.clip(quantiles, _FLOOR, ceiling[..., None])
    return replace(forecast, point=point, quantiles=quantiles), int((point != forecast.point).sum())


def find_fault(forecast: Forecast, origins: int, horizon: int, partial: bool = False) -> str | None:
    """Why this is no valid answer to `origins` origins, if it is not.

    A `partial` one may hold the last step alone, and leave quantiles out.
    """
    arrays = forecast.arrays
    if set(arrays) != {"label"} and ("point" not in arrays or "label" in arrays):
        return f"it holds {sorted(arrays)}: give point, with any quantiles and chances, or label"
    steps = 1 if partial and np.shape(arrays.get("point", ()))[1:] == (1,) else horizon
    shapes = {"quantiles": (origins, steps, len(QUANTILES)), "label": (origins,)}
    for name, values in arrays.items():
        expected = shapes.get(name, (origins, steps))
        if values.shape != expected:
            return f"{name} has shape {values.shape}, not {expected}"
        if name == "label":
            allowed = (forecast.event, NO_EVENT) if forecast.event else CLASSES
            if not np.isin(values, allowed).all():
                return f"a label is not one of {', '.join(allowed)}"
            continue
        if name == "quantiles" and partial:
            values = values[..., [level in forecast.levels for level in QUANTILES]]
        if fault := _fault_in_numbers(name, values):
            return fault
    return None


def _fault_in_numbers(name: str, values: Floats) -> str | None:
    if not np.isfinite(values).all():
        return f"{np.count_nonzero(~np.isfinite(values))} values of {name} are not finite"
    if name.startswith("p_"):
        return f"{name} is not between 0 and 1" if ((values < 0) | (values > 1)).any() else None
    if name == "quantiles" and (np.diff(values) < 0).any():
        return "its quantiles cross"
    # The nearest step's median, so that neither a few wild values nor one steep fall count.
    if len(values) >= _ENOUGH_TO_TELL_THE_UNIT and values.size:
        median = np.median(values[:, 0])
        if _MMOL_RANGE[0] < median < _MMOL_RANGE[1]:
            return (
                f"the values of {name} look like mmol/L (their median is {median:.1f}), and must "
                f"be mg/dL: multiply them by {MG_DL_PER_MMOL_L}"
            )
    return None
