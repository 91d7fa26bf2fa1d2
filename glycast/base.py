"""Everything that a model of your own needs, in one place.

Subclass the first base class that fits your method:

==============  ========================  ========================================================
Base class      You write                 Use it for
==============  ========================  ========================================================
`Regressor`     `estimator`               Any regressor with scikit-learn's interface
`Classifier`    `estimator`               Any classifier with scikit-learn's interface
`Network`       `build`                   Any PyTorch module
`WindowModel`   `learn` and `apply`       Any other method that reads a fixed window of the past
`Forecaster`    `fit` and `predict`       Anything else, and forecasts with quantiles or chances
==============  ========================  ========================================================

A model learns from `Examples`, reads a `Timeline`, and returns a `Forecast`. `Limits` are the
glucose levels that count as low and high, and `QUANTILES` gives the level of each quantile by name.

Examples
--------
>>> from glycast.base import Regressor
>>> class Huber(Regressor):
...     kind = "huber"
...
...     def estimator(self, rows):
...         from sklearn.linear_model import HuberRegressor
...
...         return HuberRegressor()
>>> Huber(window=6).window
6
"""

# This module must define nothing and rename nothing. `sources.py` traces each name to the module
# that defines it, so that a model depends only on the code of the names that it imports.
from glycast.forecasters.base import Forecaster
from glycast.forecasters.classifiers import Classifier
from glycast.forecasters.network import Network
from glycast.forecasters.regressor import Regressor
from glycast.forecasters.window import WindowModel
from glycast.forecasts import QUANTILES, Forecast
from glycast.settings import Limits
from glycast.timeline.exam import Examples
from glycast.timeline.series import Timeline

__all__ = [
    "QUANTILES",
    "Classifier",
    "Examples",
    "Forecast",
    "Forecaster",
    "Limits",
    "Network",
    "Regressor",
    "Timeline",
    "WindowModel",
]
