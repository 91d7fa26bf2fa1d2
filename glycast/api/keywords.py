"""Helpful errors for the keyword arguments of the public functions."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from glycast.errors import GlycastError, warn
from glycast.hints import hint
from glycast.settings import Settings

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def explains_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make an unknown keyword raise a `GlycastError` that suggests the nearest known one."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        # Release 0.2.0 took the whole `data` section of params.yaml as keywords, `path` included.
        if "path" in keywords and "path" not in known:
            del keywords["path"]
            warn(f"`path` is ignored: {function.__name__} reads the data in its first argument")
        for name in keywords:
            if name in known:
                continue
            if name in Settings.model_fields and "settings" in known:
                raise GlycastError(f'{name}: give this setting as settings={{"{name}": ...}}')
            raise GlycastError(f"{name}: unknown setting{hint(name, known)}")
        return function(*arguments, **keywords)

    return checked


def without_none(**options: Any) -> dict[str, Any]:
    """Return the options that the caller gave, so that the others keep their defaults."""
    return {name: value for name, value in options.items() if value is not None}
