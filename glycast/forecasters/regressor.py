"""Any scikit-learn regressor as a forecaster."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from glycast.forecasters.scaling import Scaler, ScalingName
from glycast.forecasters.window import Samples, State, WindowModel, flat
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats


class Regressor(WindowModel):
    """A subclass gives `estimator`. One is fitted per step, on the rows measured at that step."""

    scaling: ScalingName = "change"

    def estimator(self, rows: int) -> Any:
        """An unfitted, seeded regressor for this many rows."""
        raise NotImplementedError

    def learn(self, training: Sequence[Examples]) -> State:
        samples = self.sample(training)
        scaler = Scaler.fitted(self.scaling, samples, self.sees_glucose)
        steps = [self.estimator(len(y)).fit(x, y) for x, y in per_step(scaler, samples)]
        return {"scaler": vars(scaler), "steps": steps}

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        scaler = Scaler(**state["scaler"])
        features, outputs = flat(scaler.inputs(windows)), np.zeros((len(last), self.horizon))
        for step, fit in zip(np.flatnonzero(scaler.learnt), state["steps"], strict=True):
            outputs[:, step] = self.estimate(fit, features)
        return scaler.glucose(outputs, last)

    def estimate(self, fit: Any, features: Floats) -> Floats:
        return fit.predict(features)


def per_step(scaler: Scaler, samples: Samples) -> Iterator[tuple[Floats, Floats]]:
    """The scaled features and measured targets of each step that is learnt."""
    features = flat(scaler.inputs(samples.windows))
    for targets in scaler.targets(samples).T[scaler.learnt]:
        known = ~np.isnan(targets)
        yield features[known], targets[known]
