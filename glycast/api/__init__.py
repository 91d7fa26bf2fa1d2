"""Compare glucose forecasters, and forecast from a file. Not for treatment decisions.

To compare models:

- `list_models` lists the models that you can name.
- `compare` trains and scores models on your data, and returns a `Comparison`.
- `questions` lists the forecasts that `compare` asks for, so that another tool can make them.

To forecast for one person:

- `read_person` reads their record.
- `load_model` opens a `FittedModel`, whose method `forecast` takes that record.

Bad input raises `GlycastError`. To write a model of your own, see `glycast.base`.

The examples read `data/simulated`, the simulated cohort that `dvc repro` writes in a project. Any
supported file or folder can take its place. A method's example continues that of its class.

Examples
--------
>>> from glycast.api import compare
>>> result = compare("data/simulated", models=["naive", "linear_ar"])
>>> result.scores.index.tolist()  # the best first
['linear_ar', 'naive']
"""

from glycast.api.comparison import compare, questions
from glycast.api.fitted import FittedModel, load_model
from glycast.api.listing import list_models
from glycast.api.reading import read_person
from glycast.api.result import Comparison
from glycast.errors import GlycastError

__all__ = [
    "Comparison",
    "FittedModel",
    "GlycastError",
    "compare",
    "list_models",
    "load_model",
    "questions",
    "read_person",
]
