"""The models and outside forecasts that `compare` is given, checked and named."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import ValidationError

from glycast.api.fitted import FittedModel
from glycast.api.request import Request
from glycast.errors import GlycastError, blamed_on, warn
from glycast.files import expanded
from glycast.forecasters.base import Forecaster
from glycast.forecasters.learned.given import GivenRegressor
from glycast.forecasters.outside import Saved
from glycast.forecasters.registry import INHERITED_KEYS, configure, registered, set_by_the_exam
from glycast.hints import explain, hint
from glycast.paths import HERE, PARAMS
from glycast.pipeline.frozen import FrozenModel
from glycast.pipeline.standalone import Answers
from glycast.settings import Settings

Entry = dict[str, Any]  # as under `models` in params.yaml

_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}"
# These span the families of models, and each runs in seconds.
DEFAULT_MODELS = ("naive", "linear_ar", "arima", "boosting_on_board", "pretrained")


@dataclass(frozen=True)
class Lineup:
    """What one comparison scores: models to train, and forecasts that were made elsewhere."""

    models: dict[str, Entry | Forecaster]
    answers: dict[str, Answers]
    is_default: bool  # whether the caller left the choice of models to us
    inherited: dict[str, Any]  # the caller's top-level settings, which model objects inherit

    @classmethod
    def of(cls, models: Any, forecasts: Iterable[tuple[str, Any]], request: Request) -> Self:
        """Name and check the caller's `models` and `forecasts`.

        This runs before any data is read, so that a mistake shows at once.
        """
        settings = request.settings
        if "train" in request.changed:
            if models is not None:
                raise GlycastError("give either the models or the setting `train`, not both")
            models = settings.train
        named = _named(DEFAULT_MODELS if models is None else models)
        answers = [(name, _as_answers(name, source)) for name, source in forecasts]
        names = [name for name, _ in (*named, *answers)]
        if not names:
            raise GlycastError("there is nothing to compare: give models or forecasts")
        for place, name in enumerate(names):
            if not isinstance(name, str):
                raise GlycastError(f"{name!r} cannot name a model: a name is text, as in '{name}'")
            if not re.fullmatch(_NAME, name):
                raise GlycastError(f"{name!r} cannot name a model: use letters, digits, _ and -")
            # Names become file names, and some file systems ignore case.
            if name.lower() in map(str.lower, names[:place]):
                raise GlycastError(f"two models are called {name!r}: give one another name")
        entries = {model for _, model in named if isinstance(model, str)}
        if unused := sorted(request.changed.get("models", {}).keys() - entries):
            raise GlycastError(
                f"the settings change the entry {unused[0]!r}, which is not among the models "
                f"that are compared by name{hint(unused[0], entries)}"
            )
        if (shown := settings.report.model) and shown not in names:
            raise GlycastError(f"report.model: {shown!r} is not compared{hint(shown, names)}")
        return cls(
            {name: _as_model(model, settings) for name, model in named},
            dict(answers),
            is_default=models is None,
            inherited={
                key: getattr(settings, key) for key in INHERITED_KEYS if key in request.changed
            },
        )

    def configured(self, settings: Settings, project: Path | None) -> dict[str, Forecaster]:
        """Return the unfitted models, with the exam's horizon, interval and limits.

        A default model that cannot run with these is left out, with a warning.
        """
        kinds, models = registered(project), {}
        for name, model in self.models.items():
            try:
                if isinstance(model, dict):
                    ready = _from_entry(name, model, settings, kinds)
                else:
                    ready = _set_to_exam(name, model, self.inherited, settings)
                with blamed_on(f"model {name}"):
                    ready.check()
                    if isinstance(ready, Saved):
                        FrozenModel.named_by(ready, project or HERE)
                models[name] = ready
            except GlycastError as error:
                if not self.is_default:
                    raise
                warn(f"{name} is left out: {error}")
        return models


def _named(models: Any) -> list[tuple[str, Any]]:
    """Pair each model with a name. Models of one kind get `ridge`, `ridge_2` and so on."""
    if isinstance(models, Mapping):
        return list(models.items())
    is_one = isinstance(models, str) or hasattr(models, "fit") or not isinstance(models, Iterable)
    models = [models] if is_one else list(models)
    taken = {model.lower() for model in models if isinstance(model, str)}
    named: list[tuple[str, Any]] = []
    for model in models:
        if isinstance(model, str):
            named.append((model, model))
            continue
        name = stem = _usual_name(model)
        count = 1
        while name.lower() in taken:
            count += 1
            name = f"{stem}_{count}"
        taken.add(name.lower())
        named.append((name, model))
    return named


def _usual_name(model: Any) -> str:
    """Return the name for a model that was given without one: its folder, kind or class."""
    if isinstance(model, FittedModel):
        return model.name
    if isinstance(model, Mapping):
        return str(model.get("kind", "entry"))
    return vars(type(model)).get("kind", type(model).__name__).strip("_")


def _as_model(model: Any, settings: Settings) -> Entry | Forecaster:
    """Turn any form that `compare` accepts for a model into an entry or a `Forecaster`."""
    if isinstance(model, str):
        if model not in settings.models:
            raise GlycastError(
                f"there is no model {model!r}{hint(model, settings.models)}. "
                f"The names are {', '.join(settings.models)}"
            )
        return {"kind": model} | settings.models[model]
    if isinstance(model, Mapping):
        return {str(key): value for key, value in model.items()}
    if isinstance(model, FittedModel):
        return model.entry
    if isinstance(model, Forecaster):
        return model
    if isinstance(model, type):
        raise GlycastError(f"give an object and not its class: {model.__name__}()")
    from sklearn.base import is_classifier

    needed = all(hasattr(model, method) for method in ("fit", "predict", "get_params"))
    if not needed or (hasattr(model, "__sklearn_tags__") and is_classifier(model)):
        raise GlycastError(
            f"an object of type {type(model).__name__} cannot be compared: give a model's name, "
            "an entry, a glycast model or a scikit-learn regressor"
        )
    return GivenRegressor(regressor=model)


def _as_answers(name: str, source: Any) -> Answers:
    """Check that outside forecasts are a DataFrame or an existing file."""
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | Path):
        raise GlycastError(f"forecasts {name}: give a DataFrame or a file's path")
    if not (path := expanded(source)).is_file():
        raise GlycastError(f"forecasts {name}: there is no file {path}")
    return path


def _from_entry(
    name: str, entry: Entry, settings: Settings, kinds: Mapping[str, type[Forecaster]]
) -> Forecaster:
    """Configure an entry. Its errors do not name params.yaml, which the caller did not write."""
    try:
        return configure(name, settings.model_copy(update={"models": {name: entry}}), kinds)
    except GlycastError as error:
        raise GlycastError(str(error).removeprefix(f"{PARAMS}: ")) from None


def _set_to_exam(
    name: str, model: Forecaster, inherited: Mapping[str, Any], settings: Settings
) -> Forecaster:
    """Copy a model object with the exam's settings, and refuse one that contradicts them."""
    own = {key: getattr(model, key) for key in model.model_fields_set}
    exam = set_by_the_exam(type(model), settings)
    for key in own.keys() & exam.keys():
        if own[key] != exam[key]:
            raise GlycastError(
                f"model {name}: its {key} is {own[key]}, and the exam's is {exam[key]}. "
                f"Leave `{key}` out of the model, since the exam sets it"
            )
    try:
        return type(model)(**{**inherited, **own, **exam})
    except ValidationError as error:
        raise GlycastError(f"model {name}: {explain(error, type(model))}") from None
