"""The public Python API. Not for treatment decisions.

>>> model = load_model("models/glycast")
>>> model.forecast(read_person("export.csv"))
"""

from glycast.errors import GlycastError
from glycast.fitted import FittedModel, load_model, read_person

__all__ = ["FittedModel", "GlycastError", "load_model", "read_person"]
