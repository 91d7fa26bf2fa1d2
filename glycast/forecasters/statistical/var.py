"""A vector autoregression of glucose and the other signals."""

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

# Under `adapted`, other people's fit weighs as much as this many of the person's rows.
_SHARED_ROWS = 288


class Var(Forecaster):
    """Forecasts every signal one reading ahead, and feeds that back in.

    It steps at the sensor's own pace: where readings fill every third slot, a lag spans three
    slots and the forecasts between are interpolated.
    """

    kind = "var"
    quick = True

    inputs: tuple[str, ...] | Literal["all"] = ("glucose", "basal", "bolus", "carbs", "activity")
    order: Count = 6
    max_rows: Count = 200_000

    _stride: int = 1
    _centre: Floats = np.empty(0)
    _scale: Floats = np.empty(0)  # infinite for a constant signal, which turns it into zeros
    _weights: Floats = np.empty(0)  # (order * channels + 1, channels): oldest lag first, then 1
    _moments: Floats = np.empty(0)  # the regressors' mean products

    @model_validator(mode="after")
    def _has_glucose(self) -> Self:
        if self.inputs != "all" and "glucose" not in self.inputs:
            raise ValueError("inputs must include glucose")
        return self

    def fit(self, training: Sequence[Examples]) -> None:
        self._stride = _spacing(training)
        history, following = self._rows(training)
        varies = np.ptp(history, axis=(0, 1)) > 1e-9
        self._centre = history.mean(axis=(0, 1))
        self._scale = np.where(varies, history.std(axis=(0, 1)), np.inf)
        self._scale[0] = 1.0
        for name in np.array(channel_names(self._inputs))[np.isinf(self._scale)]:
            self.note(f"runs without {name}, which is constant in the training data")
        # A faint pull towards a random walk settles what a few rows leave open.
        channels = len(self._scale)
        self._weights = np.zeros((self.order * channels + 1, channels))
        self._weights[-1 - channels, 0] = 1.0
        self._solve(history, following, np.eye(len(self._weights)))

    def adapted(self, own: Examples) -> Self:
        if _spacing([own]) != self._stride:
            model = self.fitted([own])
            model.note("fitted on the person alone: the others' sensors read at another pace")
            return model
        model = self.restored(self.dump())
        model._solve(*model._rows([own]), np.eye(len(self._weights)) + _SHARED_ROWS * self._moments)
        return model

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        history = (self._history(timeline, origins, self.order) - self._centre) / self._scale
        path = [history[:, -1, 0]]
        for _ in range(-(-self.horizon // self._stride)):
            following = _regressors(history) @ self._weights
            history = np.concatenate([history[:, 1:], following[:, None]], axis=1)
            path.append(following[:, 0])
        ahead, steps = np.arange(1, self.horizon + 1) / self._stride, np.arange(len(path))
        interpolation = np.maximum(1 - np.abs(ahead - steps[:, None]), 0)
        return Forecast(self._centre[0] + np.column_stack(path) @ interpolation)

    def _history(self, timeline: Timeline, origins: Slots, lags: int) -> Floats:
        """(origins, lags, channels): each stride's last glucose, and its mean of other signals."""
        slots = windows(timeline, origins, lags * self._stride, self._inputs, self.impute)
        strides = slots.reshape(len(origins), lags, self._stride, slots.shape[-1])
        return np.concatenate([strides[:, :, -1, :1], strides[..., 1:].mean(axis=2)], axis=-1)

    def _rows(self, training: Sequence[Examples]) -> tuple[Floats, Floats]:
        """Histories, and the values that follow them: NaN where those are not known."""
        total = sum(len(own.origins) for own in training)
        if total > self.max_rows:
            self.note_budget(f"max_rows admits {self.max_rows} training rows")
        histories, targets = [], []
        for own in training:
            timeline, origins = own.timeline, own.origins[:: -(-total // self.max_rows)]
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

    def _solve(self, history: Floats, following: Floats, precision: Floats) -> None:
        """Least squares for each signal, with a normal prior around the present weights."""
        regressors = _regressors((history - self._centre) / self._scale)
        errors = (following - self._centre) / self._scale - regressors @ self._weights
        for index, error in enumerate(errors.T):
            known = ~np.isnan(error)
            rows = regressors[known]
            change = np.linalg.solve(rows.T @ rows + precision, rows.T @ error[known])
            self._weights[:, index] += change
        self._moments = regressors.T @ regressors / len(regressors)


def _regressors(history: Floats) -> Floats:
    return np.column_stack([history.reshape(len(history), -1), np.ones(len(history))])


def _spacing(training: Sequence[Examples]) -> int:
    """The commonest number of slots from an origin to the next reading."""
    waits = [np.isnan(own.targets).argmin(axis=1) + 1 for own in training]
    return int(np.bincount(np.concatenate(waits)).argmax())
