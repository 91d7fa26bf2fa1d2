"""Scales inputs and targets for regressors and networks, and turns outputs back into mg/dL."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from glycast.forecasters.window import Samples, WindowModel
from glycast.timeline.exam import Examples, steps_with_targets
from glycast.timeline.series import Floats, Mask

ScalingName = Literal["change", "maximum", "centred", "none"]

_CENTRE = 150.0
_LEAST_SPREAD = 1.0  # mg/dL
# Scaled inputs are clipped to this, since polynomials and networks extrapolate wildly.
_INPUT_LIMIT = 5.0


@dataclass(frozen=True)
class Scaler:
    """The scaling of a model's inputs and targets, measured on training rows only.

    Save it as `vars(scaler)`, so that a saved model holds no class of ours. The scalings are:

    - `change`: earlier readings and targets are measured from the last reading, and each is
      standardised. Other signals are divided by their range.
    - `maximum`: every signal is divided by its maximum.
    - `centred`: glucose g becomes (g - 150) / 150. Other signals are divided by their maximum.
    - `none`: the signals' own units.
    """

    name: ScalingName
    sees_glucose: bool
    centre: Floats  # (window, channels)
    spread: Floats
    target_centre: float
    target_spread: Floats  # (horizon,)
    learnt: Mask  # (horizon,): the steps with enough targets

    @classmethod
    def fitted(cls, name: ScalingName, samples: Samples, sees_glucose: bool) -> Self:
        """Measure the centres and spreads of the scaling `name` on training rows."""
        windows, learnt = (
            samples.windows,
            steps_with_targets(np.isfinite(samples.targets).sum(axis=0)),
        )
        centre, spread = np.zeros(windows.shape[1:]), np.ones(windows.shape[1:])
        target_centre, target_spread = 0.0, np.ones(len(learnt))
        if name == "change":
            centre[:], spread[:] = windows.mean(axis=(0, 1)), np.ptp(windows, axis=(0, 1))
            if sees_glucose:
                glucose = _from_last(windows)[..., 0]
                centre[:, 0] = glucose.mean(axis=0)
                spread[:, 0] = np.maximum(glucose.std(axis=0), _LEAST_SPREAD)
            changes = samples.changes[:, learnt]
            target_spread[learnt] = np.maximum(np.nanstd(changes, axis=0), _LEAST_SPREAD)
        elif name != "none":
            spread[:], target_spread[:] = windows.max(axis=(0, 1)), np.nanmax(samples.targets)
        if name == "centred":
            target_centre = target_spread[:] = _CENTRE
            if sees_glucose:
                centre[:, 0] = spread[:, 0] = _CENTRE
        # Nothing was learnt about a signal that never varied in training, so it is scaled to 0.
        spread[spread < 1e-9] = np.inf
        return cls(name, sees_glucose, centre, spread, target_centre, target_spread, learnt)

    def inputs(self, windows: Floats) -> Floats:
        """Scale (rows, window, channels) windows, and clip values far outside the training data."""
        if self.name == "none":
            return windows
        if self.name == "change" and self.sees_glucose:
            windows = _from_last(windows)
        return np.clip((windows - self.centre) / self.spread, -_INPUT_LIMIT, _INPUT_LIMIT)

    def targets(self, samples: Samples) -> Floats:
        """Scale the targets. They are NaN without a reading, and at steps that are not learnt."""
        scaled = (samples.targets - self._baseline(samples.last)) / self.target_spread
        return np.where(self.learnt, scaled, np.nan)

    def glucose(self, outputs: Floats, last: Floats) -> Floats:
        """Turn a model's scaled outputs into mg/dL. This is the inverse of `targets`."""
        return np.where(self.learnt, outputs * self.target_spread + self._baseline(last), np.nan)

    def _baseline(self, last: Floats) -> Floats | float:
        return last[:, None] if self.name == "change" else self.target_centre


class Scaled(WindowModel):
    """A window model that scales its data. `Regressor` and `Network` describe its settings."""

    scaling: ScalingName = "change"
    last_step_only: bool = False  # earlier steps then lie on the line from the last reading

    def spread(self, training: Sequence[Examples], most: int | None) -> Samples:
        samples = super().spread(training, most)
        if self.last_step_only:
            samples.targets[:, :-1] = np.nan
        return samples


def _from_last(windows: Floats) -> Floats:
    """Return the windows with each earlier glucose value measured from the last one."""
    relative = windows.copy()
    relative[:, :-1, 0] -= windows[:, -1:, 0]
    return relative
