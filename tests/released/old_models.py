"""A user's models of release 0.1.0, one on each base class. `remake.py` fits and saves them."""

import numpy as np

from glycast.forecasters.base import Forecaster
from glycast.forecasters.classifiers import Classifier
from glycast.forecasters.network import Network
from glycast.forecasters.regressor import Regressor
from glycast.forecasters.window import WindowModel
from glycast.forecasts import Forecast
from glycast.timeline.exam import Examples
from glycast.timeline.series import Timeline


class OwnRegressor(Regressor):
    kind = "own_regressor"
    alpha: float = 3.0

    def estimator(self, rows):
        from sklearn.linear_model import Ridge

        return Ridge(self.alpha)


class OwnClassifier(Classifier):
    kind = "own_classifier"

    def estimator(self, rows):
        from sklearn.tree import DecisionTreeClassifier

        return DecisionTreeClassifier(max_depth=3, random_state=self.seed)


class OwnNetwork(Network):
    kind = "own_network"

    def build(self, channels):
        from torch import nn

        return nn.Sequential(nn.Flatten(), nn.Linear(self.window * channels, self.horizon))


class OwnWindowModel(WindowModel):
    kind = "own_window_model"

    def learn(self, training):
        return {"drift": np.nanmean(self.sample(training).changes, axis=0)}

    def apply(self, state, windows, last):
        return last[:, None] + state["drift"]


class OwnForecaster(Forecaster):
    kind = "own_forecaster"
    _mean: float = 0.0

    def fit(self, training: list[Examples]):
        self._mean = float(np.nanmean(np.concatenate([each.targets for each in training])))
        self.note("pulls towards the mean")

    def predict(self, timeline: Timeline, origins):
        last = self.windows(timeline, origins)[:, -1, :1]
        return Forecast(last + 0.02 * np.arange(1, self.horizon + 1) * (self._mean - last))
