"""A model's forecast for one person, its checks, and the five classes of glucose."""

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
# The limits of the international consensus on time in range.
CONSENSUS = Limits(low=LOW, high=HIGH)
QUANTILES = {"q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}
CHANCES = ("p_low", "p_high", "p_any_low", "p_any_high")
SIDES: tuple[Side, ...] = ("low", "high")
CLASSES = ("severe_low", "low", "normal", "high", "severe_high")
NO_EVENT = "other"

_FLOOR, _CEILING, _WIDE_CEILING = 40.0, 400.0, 500.0
# Devices convert mmol/L to mg/dL by a factor in this range, and some then round to a tenth.
_LEAST_FACTOR, _MOST_FACTOR, _ROUNDING_ERROR = 18.0, 18.02, 0.05
_MAX_SNAP = 0.99  # in mg/dL; under 1, so that a whole number next to a border is never moved
_MMOL_RANGE = 1, 35
_MIN_ORIGINS_TO_CHECK_UNIT = 10


@dataclass(frozen=True)
class Forecast:
    """What a model's `predict` returns: one person's forecasts from each origin.

    Give either `point`, with any of the quantiles and chances, or `label`. Every value must be
    finite, and cover every step. The pipeline checks that, and clips glucose to the sensor's range.

    Parameters
    ----------
    point : numpy.ndarray of shape (origins, horizon), optional
        The forecast glucose, in mg/dL.
    quantiles : numpy.ndarray of shape (origins, horizon, 4), optional
        The 5%, 25%, 75% and 95% quantiles, in mg/dL. They must not cross.
    p_low, p_high : numpy.ndarray of shape (origins, horizon), optional
        The chance, from 0 to 1, that the reading at a step is under the low limit, or over the
        high limit. See `Limits`.
    label : numpy.ndarray of str, of shape (origins,), optional
        A classifier's class for the last step: "severe_low", "low", "normal", "high" or
        "severe_high". With `event`, each label is either that event or "other".
    event : {"severe_low", "low", "high", "severe_high"}, optional
        The one event that a two-class `label` is about.
    p_any_low, p_any_high : numpy.ndarray of shape (origins, horizon), optional
        The chance of at least one reading past that limit, from step 1 up to this step.

    Notes
    -----
    A forecast that is read from a file may be partial. Its arrays may hold the last step alone,
    and a quantile that the file lacks is NaN throughout.

    Examples
    --------
    A forecast of three steps from one origin, with its quantiles:

    >>> import numpy as np
    >>> from glycast.base import Forecast
    >>> point = np.array([[120.0, 126.0, 130.0]])
    >>> forecast = Forecast(point, quantiles=point[..., None] + [-20, -8, 8, 20])
    >>> forecast.quantiles.shape
    (1, 3, 4)
    """

    point: Floats | None = None
    quantiles: Floats | None = None
    p_low: Floats | None = None
    p_high: Floats | None = None
    label: Labels | None = None
    event: Event | None = None
    p_any_low: Floats | None = None
    p_any_high: Floats | None = None

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """The arrays that this forecast has, by the names of their fields.

        Examples
        --------
        >>> list(forecast.arrays)
        ['point', 'quantiles']
        """
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @property
    def levels(self) -> dict[str, Floats]:
        """The quantiles that this forecast has, by name. Each is (origins, horizon), in mg/dL.

        Examples
        --------
        >>> forecast.levels["q95"].tolist()
        [[140.0, 146.0, 150.0]]
        """
        if self.quantiles is None:
            return {}
        given = zip(QUANTILES, np.moveaxis(self.quantiles, -1, 0), strict=True)
        return {name: values for name, values in given if not np.isnan(values).all()}

    def up_to(self, step: int) -> Self:
        """Keep only the first steps of the forecast.

        Parameters
        ----------
        step : int
            The last step to keep, counted from 1.

        Returns
        -------
        Forecast
            The shorter forecast. Labels are unchanged, since they are for one step only.

        Examples
        --------
        >>> forecast.up_to(2).point.tolist()
        [[120.0, 126.0]]
        """
        stepwise = {name: each[:, :step] for name, each in self.arrays.items() if name != "label"}
        return replace(self, **stepwise)  # type: ignore[arg-type]

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Join the forecasts for consecutive runs of origins into one.

        Parameters
        ----------
        parts : sequence of Forecast
            One or more forecasts with the same fields and horizon, in the order of their origins.

        Returns
        -------
        Forecast
            The forecast for all of their origins.

        Examples
        --------
        >>> Forecast.join([forecast, forecast]).point.shape
        (2, 3)
        """
        return replace(
            parts[0],
            **{  # type: ignore[arg-type]
                name: np.concatenate([getattr(part, name) for part in parts])
                for name in parts[0].arrays
            },
        )


def snap(glucose: Floats, *borders: float) -> Floats:
    """Move each value onto a border if it differs from it only by the conversion of units.

    10.0 mmol/L converts to 180.16 mg/dL, but must not count as over 180. So any value between a
    border and its rounded equivalent in mmol/L becomes the border. Other values are unchanged.
    """
    for border in borders:
        mmol = round(border / MG_DL_PER_MMOL_L, 1)
        least = max(min(border, mmol * _LEAST_FACTOR - 1e-4), border - _MAX_SNAP)
        most = min(max(border, mmol * _MOST_FACTOR + _ROUNDING_ERROR), border + _MAX_SNAP)
        glucose = np.where((glucose >= least) & (glucose <= most), border, glucose)
    return glucose


def beyond(glucose: Floats, side: Side, limits: Limits = CONSENSUS) -> Mask:
    """Return whether each value is under the low limit, or over the high one, as `side` says."""
    if side == "low":
        return snap(glucose, limits.low) < limits.low
    return snap(glucose, limits.high) > limits.high


def classify(glucose: Floats, thresholds: Thresholds, event: Event | None = None) -> Labels:
    """Return each value's class from `CLASSES`. With `event`, return that name or `NO_EVENT`."""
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
    """Clip a forecast to the sensor's range, and count the point values that were outside it.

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
    """Return what is wrong with a forecast for this many origins and steps, or None if nothing is.

    With `partial`, the forecast may hold the last step alone, and may lack some quantiles.
    """
    arrays = forecast.arrays
    if set(arrays) != {"label"} and ("point" not in arrays or "label" in arrays):
        return (
            f"it holds {sorted(arrays)}: give either `point`, with any quantiles and chances, "
            "or `label` alone"
        )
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
    # Use the first step's median, which neither a few wild values nor a steep fall can move.
    if len(values) >= _MIN_ORIGINS_TO_CHECK_UNIT and values.size:
        median = np.median(values[:, 0])
        if _MMOL_RANGE[0] < median < _MMOL_RANGE[1]:
            return (
                f"the values of {name} look like mmol/L (their median is {median:.1f}), and must "
                f"be mg/dL: multiply them by {MG_DL_PER_MMOL_L}"
            )
    return None
