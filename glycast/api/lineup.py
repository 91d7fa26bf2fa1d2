"""Who sits a comparison that has no `train` list: entries, model objects and outside answers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import ValidationError

from glycast.errors import GlycastError, blamed_on, warn
from glycast.forecasters.base import Forecaster
from glycast.forecasters.learned.given import GivenRegressor
from glycast.forecasters.registry import configure, registered, set_by_the_exam
from glycast.pipeline.standalone import Answers
from glycast.settings import Settings, explain, hint

# One of each family that is done in seconds.
DEFAULT_MODELS = ("naive", "linear_ar", "arima", "boosting_on_board", "pretrained")


@dataclass(frozen=True)
class Lineup:
    models: dict[str, str | Forecaster]  # a string names an entry under `models`
    answers: dict[str, Answers]
    is_default: bool

    @classmethod
    def of(cls, models: Any, forecasts: Iterable[tuple[str, Any]], settings: Settings) -> Self:
        """Checks all that can be checked before any data is read."""
        named = _named(DEFAULT_MODELS if models is None else models)
        answers = [(name, _as_answers(name, source)) for name, source in forecasts]
        names = [name for name, _ in (*named, *answers)]
        if not names:
            raise GlycastError("there is nothing to compare: give models or forecasts")
        for place, name in enumerate(names):
            if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}", str(name)):
                raise GlycastError(f"{name!r} cannot name a model: use letters, digits, _ and -")
            # Names become file names, and some file systems ignore case.
            if name.lower() in map(str.lower, names[:place]):
                raise GlycastError(f"two models are called {name!r}: give one another name")
        return cls(
            {n: _as_model(model, settings) for n, model in named}, dict(answers), models is None
        )

    def configured(self, settings: Settings, project: Path | None) -> dict[str, Forecaster]:
        """The models, set to this exam."""
        kinds, models = registered(project), {}
        for name, model in self.models.items():
            try:
                if isinstance(model, str):
                    ready = configure(model, settings, kinds)
                else:
                    ready = _set_to_exam(name, model, settings)
                with blamed_on(f"model {name}"):
                    ready.check()
                models[name] = ready
            except GlycastError as error:
                if not self.is_default:
                    raise
                warn(f"{name} is left out: {error}")
        return models


def _named(models: Any) -> list[tuple[str, Any]]:
    if isinstance(models, Mapping):
        return list(models.items())
    models = [models] if isinstance(models, str) or hasattr(models, "fit") else list(models)
    taken = {model.lower() for model in models if isinstance(model, str)}
    named: list[tuple[str, Any]] = []
    for model in models:
        if isinstance(model, str):
            named.append((model, model))
            continue
        name = stem = vars(type(model)).get("kind", type(model).__name__).strip("_")
        count = 1
        while name.lower() in taken:
            count += 1
            name = f"{stem}_{count}"
        taken.add(name.lower())
        named.append((name, model))
    return named


def _as_model(model: Any, settings: Settings) -> str | Forecaster:
    if isinstance(model, str) and model not in settings.models:
        raise GlycastError(
            f"there is no model {model!r}{hint(model, settings.models)}. "
            f"The names are {', '.join(settings.models)}"
        )
    if isinstance(model, str | Forecaster):
        return model
    if isinstance(model, type):
        raise GlycastError(f"give an object and not its class: {model.__name__}()")
    from sklearn.base import is_classifier

    needed = all(hasattr(model, method) for method in ("fit", "predict", "get_params"))
    if not needed or (hasattr(model, "__sklearn_tags__") and is_classifier(model)):
        raise GlycastError(
            f"a {type(model).__name__} is no entry's name, glycast model or scikit-learn regressor"
        )
    return GivenRegressor(regressor=model)


def _as_answers(name: str, source: Any) -> Answers:
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | Path):
        raise GlycastError(f"forecasts {name}: give a DataFrame or a file's path")
    if not (path := Path(source).expanduser()).is_file():
        raise GlycastError(f"forecasts {name}: there is no file {path}")
    return path


def _set_to_exam(name: str, model: Forecaster, settings: Settings) -> Forecaster:
    own = {key: getattr(model, key) for key in model.model_fields_set}
    exam = set_by_the_exam(type(model), settings)
    for key in own.keys() & exam.keys():
        if own[key] != exam[key]:
            raise GlycastError(f"model {name}: its {key} is {own[key]}, and the exam's {exam[key]}")
    try:
        return type(model)(**own | exam)
    except ValidationError as error:
        raise GlycastError(f"model {name}: {explain(error, type(model))}") from None
