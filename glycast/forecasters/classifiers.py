"""`Classifier`: the base class that makes a model of any scikit-learn classifier."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from glycast.forecasters.window import Samples, State, WindowModel, flat
from glycast.forecasts import CLASSES, NO_EVENT, Event, Forecast, Labels, classify
from glycast.settings import Thresholds
from glycast.timeline.exam import Examples
from glycast.timeline.series import Floats, Slots, Timeline

# One stray severe low must not cut every other class down to a handful of rows.
_FEWEST_AFTER_BALANCING = 100


class Classifier(WindowModel):
    """The base class for a scikit-learn classifier. A subclass implements `estimator`.

    The model forecasts the class of the reading at the last step, and no glucose value. The classes
    are "severe_low", "low", "normal", "high" and "severe_high". It has the settings of `Forecaster`
    and `WindowModel`, and those below.

    Parameters
    ----------
    thresholds : Thresholds
        The borders of the classes, by default 50, 70, 180 and 250 mg/dL. The exam sets them from
        `events.thresholds`.
    event : {"severe_low", "low", "high", "severe_high"}, optional
        Use two classes in place of five: this event, and "other". "low" then includes severe lows,
        and "high" severe highs.
    balance : float, default 0
        How far common classes are thinned in training. 0 keeps every row. 1 thins each class to the
        size of the rarest, but not below 100 rows.

    Raises
    ------
    pydantic.ValidationError
        If a setting is unknown or has a wrong value.

    Examples
    --------
    >>> import numpy as np
    >>> from glycast.base import Classifier, Examples, Timeline
    >>> class Tree(Classifier):
    ...     kind = "tree"
    ...
    ...     def estimator(self, rows):
    ...         from sklearn.tree import DecisionTreeClassifier
    ...
    ...         return DecisionTreeClassifier(random_state=self.seed)

    Pass `Tree()` to `glycast.api.compare` to score it. Or try it on made-up readings:

    >>> time = np.datetime64("2024-03-01T00:00:00") + np.arange(600) * np.timedelta64(5, "m")
    >>> glucose = 130 + 70 * np.sin(np.arange(600) / 10)
    >>> timeline = Timeline("p1", 5, time, time, glucose, signals={}, test_start=480)
    >>> examples = Examples.of(timeline.cut(0, 480), horizon=2)
    >>> model = Tree(horizon=2).fitted([examples])
    >>> model.predict(timeline, np.array([500, 516, 548])).label.tolist()
    ['normal', 'high', 'low']
    """

    heavy_imports = ("sklearn",)

    classifier = True
    thresholds: Thresholds = Thresholds()
    event: Event | None = None
    balance: float = Field(default=0, ge=0, le=1)

    def estimator(self, rows: int) -> Any:
        """Return an unfitted classifier. Seed it from `self.seed`.

        Parameters
        ----------
        rows : int
            The number of training rows that it will get.

        Returns
        -------
        object
            A classifier with `fit`, `predict_proba` and `classes_`. `fit` gets (rows, window *
            channels) features in the signals' own units, with the oldest slot's channels first and
            no NaN. Its (rows,) classes are 0 to 4, from severe low to severe high; with `event`,
            they are 1 for the event and 0 for the rest. Some classes may be absent.

        Raises
        ------
        NotImplementedError
            Unless a subclass implements this method.

        Examples
        --------
        >>> model.estimator(rows=400)
        DecisionTreeClassifier(random_state=0)
        """
        raise NotImplementedError

    def fewest_rows(self, features: int) -> int:
        """Return how many training rows a class needs. Override this if one is not enough.

        Parameters
        ----------
        features : int
            The number of features in a row.

        Returns
        -------
        int
            The fewest rows. A class with fewer is left out of training, with a note.

        Examples
        --------
        >>> model.fewest_rows(features=12)
        1
        """
        return 1

    def learn(self, training: Sequence[Examples]) -> State:
        samples = self.sample(training)
        known = ~np.isnan(samples.targets[:, -1])
        features, member = flat(samples.windows)[known], self._one_hot(samples.targets[known, -1])
        counts, classes = member.sum(axis=0), member.argmax(axis=1)
        common = counts >= self.fewest_rows(features.shape[1])
        if (counts[~common] > 0).any():
            self.note("leaves out a class with too few training rows")
        varied = [np.ptp(features[classes == index], axis=0).any() for index in common.nonzero()[0]]
        if len(varied) < 2 or not any(varied):
            self.note("always gives the commonest class, since the training rows vary too little")
            return {"estimator": None, "counts": counts}
        kept = common[classes]
        estimator = self.estimator(int(kept.sum())).fit(features[kept], classes[kept])
        return {"estimator": estimator, "counts": counts}

    def sample(self, training: Sequence[Examples]) -> Samples:
        """Turn examples into rows to learn from, with the classes thinned as `balance` says.

        The thinning comes before `max_rows` applies, so that the budget spares rare classes.

        Parameters
        ----------
        training : sequence of Examples
            One for each person to learn from.

        Returns
        -------
        Samples
            The rows, as from `WindowModel.sample`.

        Examples
        --------
        >>> balanced = Tree(horizon=2, balance=1).sample([examples])
        >>> len(balanced.last) < len(model.sample([examples]).last)
        True
        """
        return super().sample(self._balanced(training) if self.balance else training)

    def apply(self, state: State, windows: Floats, last: Floats) -> Floats:
        """Return the chance of each class at the last step.

        Parameters
        ----------
        state : dict
            What `learn` returned.
        windows : numpy.ndarray of shape (rows, window, channels)
            The inputs in their own units, oldest slot first.
        last : numpy.ndarray of shape (rows,)
            Glucose at each origin, in mg/dL.

        Returns
        -------
        numpy.ndarray of shape (rows, classes)
            Chances from 0 to 1: five columns from severe low to severe high, or two with `event`.

        Examples
        --------
        >>> model.apply(model.learn([examples]), *model.inputs_at(timeline, np.array([516])))
        array([[0., 0., 0., 1., 0.]])
        """
        estimator, counts = state["estimator"], state["counts"]
        if not counts.any():
            return self._one_hot(last)
        if estimator is None:
            return np.tile(counts / counts.sum(), (len(last), 1))
        chances = np.zeros((len(last), len(counts)))
        chances[:, estimator.classes_] = self.chances(estimator, flat(windows))
        return chances

    def chances(self, estimator: Any, features: Floats) -> Floats:
        """Ask the fitted estimator for its chances. Override this if it has no `predict_proba`.

        Parameters
        ----------
        estimator : object
            The fitted estimator.
        features : numpy.ndarray of shape (rows, window * channels)
            The inputs, in their own units.

        Returns
        -------
        numpy.ndarray
            Chances from 0 to 1, with a column for each class in `estimator.classes_`.

        Examples
        --------
        >>> fit = model.estimator(rows=2).fit([[60], [120]], [1, 2])
        >>> model.chances(fit, np.array([[65]])).tolist()
        [[1.0, 0.0]]
        """
        return estimator.predict_proba(features)

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        """Forecast the likeliest class at the last step, from each origin.

        Parameters
        ----------
        timeline : Timeline
            The person's whole record.
        origins : numpy.ndarray of int
            The slots to forecast from, in rising order.

        Returns
        -------
        Forecast
            It has a `label` for each origin, and no `point`.

        Examples
        --------
        >>> lows = Tree(horizon=2, event="low").fitted([examples])
        >>> lows.predict(timeline, np.array([516, 548])).label.tolist()
        ['other', 'low']
        """
        likeliest = self.blend(self._fits, timeline, origins).argmax(axis=1)
        return Forecast(label=self._classes[likeliest], event=self.event)

    def truth(self, examples: Examples) -> Floats:
        """Return the true class at the last step, in the form that `apply` gives.

        Parameters
        ----------
        examples : Examples
            One person's examples.

        Returns
        -------
        numpy.ndarray of shape (origins, classes)
            1 for the true class and 0 for the others, or NaN where there was no reading.

        Examples
        --------
        >>> model.truth(examples)[0].tolist()
        [0.0, 0.0, 1.0, 0.0, 0.0]
        """
        readings = examples.targets[:, -1]
        return np.where(np.isnan(readings)[:, None], np.nan, self._one_hot(readings))

    def _balanced(self, training: Sequence[Examples]) -> Sequence[Examples]:
        """Thin each class evenly, to rarest * (count / rarest) ** (1 - balance) rows."""
        member = np.concatenate([self.truth(examples) == 1 for examples in training])
        classes = [rows for rows in map(np.flatnonzero, member.T) if len(rows)]
        if not classes:
            return training
        rarest = max(min(map(len, classes)), _FEWEST_AFTER_BALANCING)
        kept = np.zeros(len(member), bool)
        for rows in classes:
            count = min(len(rows), round(rarest * (len(rows) / rarest) ** (1 - self.balance)))
            kept[rows[np.arange(count) * len(rows) // count]] = True
        ends = np.cumsum([len(examples.origins) for examples in training])
        return [
            replace(examples, origins=examples.origins[own])
            for examples, own in zip(training, np.split(kept, ends[:-1]), strict=True)
        ]

    @property
    def _classes(self) -> Labels:
        return np.array((NO_EVENT, self.event) if self.event else CLASSES)

    def _one_hot(self, glucose: Floats) -> Floats:
        labels = classify(glucose, self.thresholds, self.event)
        return (labels[:, None] == self._classes).astype(float)
