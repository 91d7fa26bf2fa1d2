"""A vector autoregression of glucose and the other signals."""

import math
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.settings import Count
from glycast.signals import SIGNALS
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.windows import channel_names, windows

# Under `protocol: adapted`, the fit on other people weighs as much as this many of the person's own
# training rows.
_SHARED_ROWS = 288


class Var(Forecaster):
    """Vector autoregression: one linear model of glucose, insulin, meals and activity together.

    It forecasts every input one reading ahead, and feeds those forecasts back in to go further. It
    moves at the sensor's own pace. If readings fill only every third slot, a lag spans three slots,
    and the forecasts for the steps between are interpolated.

    Parameters
    ----------
    inputs
        The signals to model, which must include glucose, or "all".
    order
        The number of lags, counted in readings.
    max_rows
        The most training rows that the fit uses. None sets no limit.
    """

    kind = "var"
    quick = True

    inputs: tuple[str, ...] | Literal["all"] = ("glucose", "basal", "bolus", "carbs", "activity")
    order: Count = 6
    max_rows: Count | None = 200_000

    _stride: int = 1  # the number of slots from one reading to the next
    _centre: Floats = np.empty(0)
    _scale: Floats = np.empty(0)  # infinite for a constant signal, which turns it into zeros
    # (order * channels + 1, channels), with the oldest lag first and the intercept last
    _weights: Floats = np.empty(0)
    _moments: Floats = np.empty(0)  # X'X / rows of the regressors, which `adapted` uses as a prior

    @model_validator(mode="after")
    def _check_glucose_is_an_input(self) -> Self:
        if self.inputs != "all" and "glucose" not in self.inputs:
            raise ValueError("inputs must include glucose")
        return self

    def fit(self, training: Sequence[Examples]) -> None:
        self._stride = _slots_between_readings(training)
        history, following = self._training_rows(training)
        varies = np.ptp(history, axis=(0, 1)) > 1e-9
        self._centre = history.mean(axis=(0, 1))
        self._scale = np.where(varies, history.std(axis=(0, 1)), np.inf)
        self._scale[0] = 1.0
        for name in np.array(channel_names(self._inputs))[np.isinf(self._scale)]:
            self.note(f"runs without {name}, which is constant in the training data")
        # A weak prior around a random walk keeps the fit well defined when there are few rows.
        channels = len(self._scale)
        self._weights = np.zeros((self.order * channels + 1, channels))
        self._weights[-1 - channels, 0] = 1.0
        self._update_weights(history, following, np.eye(len(self._weights)))

    def adapted(self, own: Examples) -> Self:
        """Refit on one person, with the fit on other people as the prior."""
        if _slots_between_readings([own]) != self._stride:
            model = self.fitted([own])
            model.note(
                "fitted on this person alone, since the other people's sensors read at a "
                "different interval"
            )
            return model
        model = self.restored(self.dump())
        precision = np.eye(len(self._weights)) + _SHARED_ROWS * self._moments
        model._update_weights(*model._training_rows([own]), precision)
        return model

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        history = (self._history(timeline, origins, self.order) - self._centre) / self._scale
        path = [history[:, -1, 0]]
        for _ in range(math.ceil(self.horizon / self._stride)):
            following = _regressors(history) @ self._weights
            history = np.concatenate([history[:, 1:], following[:, None]], axis=1)
            path.append(following[:, 0])
        ahead, steps = np.arange(1, self.horizon + 1) / self._stride, np.arange(len(path))
        interpolation = np.maximum(1 - np.abs(ahead - steps[:, None]), 0)
        return Forecast(self._centre[0] + np.column_stack(path) @ interpolation)

    def _history(self, timeline: Timeline, origins: Slots, lags: int) -> Floats:
        """Return the inputs up to each origin, as (origins, lags, channels).

        A lag spans `_stride` slots. It holds their last glucose, and their mean of each other
        input.
        """
        slots = windows(timeline, origins, lags * self._stride, self._inputs, self.impute)
        strides = slots.reshape(len(origins), lags, self._stride, slots.shape[-1])
        return np.concatenate([strides[:, :, -1, :1], strides[..., 1:].mean(axis=2)], axis=-1)

    def _training_rows(self, training: Sequence[Examples]) -> tuple[Floats, Floats]:
        """Return each origin's history, and the values one reading later (NaN if unknown)."""
        total = sum(len(own.origins) for own in training)
        keep_every = math.ceil(total / self.max_rows) if self.max_rows else 1
        if keep_every > 1:
            self.note_budget(f"max_rows admits {self.max_rows} training rows")
        histories, targets = [], []
        for own in training:
            timeline, origins = own.timeline, own.origins[::keep_every]
            after = np.minimum(origins + self._stride, len(timeline) - 1)
            following = self._history(timeline, after, 1)[:, 0]
            for index, name in enumerate(channel_names(self._inputs)):
                if name in SIGNALS:
                    signal = timeline.signals.get(name, np.full(len(timeline), np.nan))
                    following[np.isnan(signal[after]), index] = np.nan
            following[np.isnan(timeline.targets(origins, self._stride)[:, -1])] = np.nan
            histories.append(self._history(timeline, origins, self.order))
            targets.append(following)
        return np.concatenate(histories), np.concatenate(targets)

    def _update_weights(self, history: Floats, following: Floats, precision: Floats) -> None:
        """Fit each channel by least squares, with a normal prior around the present weights."""
        regressors = _regressors((history - self._centre) / self._scale)
        errors = (following - self._centre) / self._scale - regressors @ self._weights
        for index, error in enumerate(errors.T):
            known = ~np.isnan(error)
            rows = regressors[known]
            change = np.linalg.solve(rows.T @ rows + precision, rows.T @ error[known])
            self._weights[:, index] += change
        self._moments = regressors.T @ regressors / len(regressors)


def _regressors(history: Floats) -> Floats:
    """Flatten each history into a row, and append a 1 for the intercept."""
    return np.column_stack([history.reshape(len(history), -1), np.ones(len(history))])


def _slots_between_readings(training: Sequence[Examples]) -> int:
    """Return the most common number of slots from an origin to the next reading."""
    waits = [np.isnan(own.targets).argmin(axis=1) + 1 for own in training]
    return int(np.bincount(np.concatenate(waits)).argmax())
