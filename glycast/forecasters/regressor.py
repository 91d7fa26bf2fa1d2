"""Any scikit-learn regressor as a forecaster."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from glycast.forecasters.scaling import Scaled, Scaler
from glycast.forecasters.window import Samples, State, flat
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats


class Regressor(Scaled):
    """A subclass gives `estimator`. One is fitted per step, on the rows measured at that step."""

    heavy_imports = ("sklearn",)

    def estimator(self, rows: int) -> Any:
        """Return an unfitted regressor, seeded from `self.seed`, for `rows` training rows.

        Its `fit` gets (rows, window * channels) features, the oldest slot's channels first, and the
        (rows,) targets of one step. Its `predict` returns (rows,) values like those targets. None
        is NaN, and all are scaled as `scaling` says: by default a target is the change from the
        last reading over its standard deviation, and with `scaling: none` it is in mg/dL.
        """
        raise NotImplementedError

    def learn(self, training: Sequence[Examples]) -> State:
        samples = self.sample(training)
        scaler = Scaler.fitted(self.scaling, samples, self.sees_glucose)
        steps = [self._fit_step(*rows) for rows in per_step(scaler, samples)]
        return {"scaler": vars(scaler), "steps": steps}

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        scaler = Scaler(**state["scaler"])
        features, outputs = flat(scaler.inputs(windows)), np.zeros((len(last), self.horizon))
        for step, fit in zip(np.flatnonzero(scaler.learnt), state["steps"], strict=True):
            outputs[:, step] = self.estimate(fit, features)
        return scaler.glucose(outputs, last)

    def estimate(self, fit: Any, features: Floats) -> Floats:
        return fit.predict(features)

    def _fit_step(self, features: Floats, targets: Floats) -> Any:
        return self.estimator(len(targets)).fit(features, targets)


def per_step(scaler: Scaler, samples: Samples) -> Iterator[tuple[Floats, Floats]]:
    """The scaled features and measured targets of each step that is learnt."""
    features = flat(scaler.inputs(samples.windows))
    for targets in scaler.targets(samples).T[scaler.learnt]:
        known = ~np.isnan(targets)
        yield features[known], targets[known]
