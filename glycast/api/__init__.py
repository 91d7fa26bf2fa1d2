"""The public Python API. Not for treatment decisions.

>>> compare("exports/", models=["naive", "linear_ar"]).scores
>>> load_model("pretrained").forecast(read_person("export.csv"))
"""

from glycast.api.comparison import compare, questions
from glycast.api.fitted import FittedModel, load_model, read_person
from glycast.api.result import Comparison
from glycast.errors import GlycastError

__all__ = [
    "Comparison",
    "FittedModel",
    "GlycastError",
    "compare",
    "load_model",
    "questions",
    "read_person",
]
