"""The list of the models that a user can name."""

import inspect
from pathlib import Path

import pandas as pd

from glycast.custom_code import is_custom
from glycast.errors import file_errors_explained
from glycast.files import expanded
from glycast.forecasters.base import Forecaster
from glycast.forecasters.registry import kind_of, registered
from glycast.paths import PARAMS
from glycast.project.template import DEFAULT_PARAMS
from glycast.settings import load_settings


def list_models(project: str | Path | None = None) -> pd.DataFrame:
    """List the models that can be compared by name, with a line about each.

    Parameters
    ----------
    project : str or pathlib.Path, optional
        A project's folder, to list the entries of its `params.yaml`. This runs the code in its
        `custom_models/`. By default, the list has the package's own entries, which are the names
        that `compare` takes.

    Returns
    -------
    pandas.DataFrame
        A row per entry, indexed by its name and in the order of `params.yaml`, with the columns:

        - `kind`: the method. Several entries can share one, with different settings.
        - `family`: such as "statistical", "learned", "neural", "classifier" or "custom".
        - `description`: what the method does, in a sentence.
        - `in_train`: whether the list `train` names the entry, so that `dvc repro` runs it.
        - `settings`: a dict of what the entry sets.

    Raises
    ------
    GlycastError
        If the project has no valid `params.yaml`, an entry's kind is unknown, or a file in
        `custom_models/` cannot be imported.

    Examples
    --------
    >>> from glycast.api import list_models
    >>> models = list_models()
    >>> models.loc["linear_ar", ["kind", "family", "settings"]].tolist()
    ['ridge', 'learned', {'alpha': 1.0}]
    >>> models.query("family == 'foundation'").index.tolist()
    ['chronos_bolt', 'chronos_2']
    """
    root = None if project is None else expanded(project)
    params = DEFAULT_PARAMS if root is None else root / PARAMS
    with file_errors_explained():
        settings, kinds = load_settings(params), registered(root)
    rows = {}
    for name, entry in settings.models.items():
        model = kind_of(name, settings, kinds, params)
        rows[name] = {
            "kind": model.kind,
            "family": _family(model),
            "description": _description(model),
            "in_train": name in settings.train,
            "settings": {key: value for key, value in entry.items() if key != "kind"},
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def _family(model: type[Forecaster]) -> str:
    """Name a model's family. For most, that is the package under `forecasters` that defines it."""
    if is_custom(model.__module__):
        return "custom"
    return "classifier" if model.classifier else model.__module__.split(".")[2]


def _description(model: type[Forecaster]) -> str:
    """Return the first paragraph of the class's own docstring, on one line."""
    first_paragraph = inspect.cleandoc(model.__doc__ or "").partition("\n\n")[0]
    return " ".join(first_paragraph.split()) or f"The class {model.__name__} has no docstring."
