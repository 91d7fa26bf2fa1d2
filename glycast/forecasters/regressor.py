"""`Regressor`: the base class that makes a model of any scikit-learn regressor."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from glycast.forecasters.scaling import Scaled, Scaler
from glycast.forecasters.window import Samples, State, flat
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats


class Regressor(Scaled):
    """The base class for a scikit-learn regressor. A subclass implements `estimator`.

    One estimator is fitted for each step, on the rows that have a reading at that step. The class
    has the settings of `Forecaster` and `WindowModel`, and those below.

    Parameters
    ----------
    scaling : {"change", "maximum", "centred", "none"}, default "change"
        How inputs and targets are scaled. "change" measures glucose from the last reading, and
        standardises it. "maximum" divides each signal by its maximum. "centred" turns glucose g
        into (g - 150) / 150. "none" keeps mg/dL and the other signals' own units.
    last_step_only : bool, default False
        Whether to learn only the last step. Earlier steps then lie on a straight line to it.

    Raises
    ------
    pydantic.ValidationError
        If a setting is unknown or has a wrong value.

    Examples
    --------
    >>> import numpy as np
    >>> from glycast.base import Examples, Regressor, Timeline
    >>> class Nearest(Regressor):
    ...     kind = "nearest"
    ...     neighbours: int = 3  # a field is a setting
    ...
    ...     def estimator(self, rows):
    ...         from sklearn.neighbors import KNeighborsRegressor
    ...
    ...         return KNeighborsRegressor(min(self.neighbours, rows))

    Pass `Nearest()` to `glycast.api.compare` to score it. Or try it on made-up readings:

    >>> time = np.datetime64("2024-03-01T00:00:00") + np.arange(600) * np.timedelta64(5, "m")
    >>> glucose = 130 + 70 * np.sin(np.arange(600) / 10)
    >>> timeline = Timeline("p1", 5, time, time, glucose, signals={}, test_start=480)
    >>> examples = Examples.of(timeline.cut(0, 480), horizon=2)
    >>> model = Nearest(horizon=2).fitted([examples])
    >>> forecast = model.predict(timeline, np.array([500]))
    >>> np.allclose(forecast.point, glucose[501:503], atol=1)
    True
    """

    heavy_imports = ("sklearn",)

    def estimator(self, rows: int) -> Any:
        """Return an unfitted regressor for one step. Seed it from `self.seed`.

        Parameters
        ----------
        rows : int
            The number of training rows that it will get.

        Returns
        -------
        object
            A regressor with `fit` and `predict`. `fit` gets (rows, window * channels) features,
            with the oldest slot's channels first, and (rows,) targets. No value is NaN. All are
            scaled as `scaling` says: by default, a target is the change from the last reading,
            divided by its standard deviation. `predict` must return values like those targets.

        Raises
        ------
        NotImplementedError
            Unless a subclass implements this method.

        Examples
        --------
        >>> model.estimator(rows=400)
        KNeighborsRegressor(n_neighbors=3)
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
        """Predict one step with its fitted estimator. Override this if that has no `predict`.

        Parameters
        ----------
        fit : object
            The fitted estimator of the step.
        features : numpy.ndarray of shape (rows, window * channels)
            The scaled inputs.

        Returns
        -------
        numpy.ndarray of shape (rows,)
            The predictions, scaled as the targets were.

        Examples
        --------
        >>> fit = model.estimator(rows=1).fit([[0.0]], [0.5])
        >>> model.estimate(fit, np.array([[0.2]])).tolist()
        [0.5]
        """
        return fit.predict(features)

    def _fit_step(self, features: Floats, targets: Floats) -> Any:
        return self.estimator(len(targets)).fit(features, targets)


def per_step(scaler: Scaler, samples: Samples) -> Iterator[tuple[Floats, Floats]]:
    """Yield the scaled features and targets of each step that is learnt, without NaN targets."""
    features = flat(scaler.inputs(samples.windows))
    for targets in scaler.targets(samples).T[scaler.learnt]:
        known = ~np.isnan(targets)
        yield features[known], targets[known]
