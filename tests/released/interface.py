"""Lists what users' scripts can rely on. A later release may add lines, but must keep every one.

`remake.py` runs this module on a release, and the tests run it on today's code. It may therefore
import only released names.
"""

import argparse
import csv
import importlib
import inspect
import json

from pydantic import BaseModel

from glycast import api, cli
from glycast.forecasters.base import Forecaster
from glycast.forecasters.registry import registered
from glycast.settings import Settings


def flags():
    for name in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"glycast.commands.{name}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [f"<{action.dest}>"]:
                yield f"glycast {name} {flag}"
                yield from (f"glycast {name} {flag} {choice}" for choice in action.choices or ())


def keys(schema=Settings, prefix=""):
    for name, field in schema.model_fields.items():
        yield prefix + name
        if isinstance(field.default, BaseModel):
            yield from keys(type(field.default), f"{prefix}{name}.")


def model_keys():
    for kind, model in registered().items():
        yield from keys(model, f"kind {kind}: ")


def arguments():
    functions = (api.load_model, api.read_person, api.compare, api.questions)
    for function in (*functions, api.FittedModel.forecast, api.Comparison.save):
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else "by keyword"
            yield f"{function.__qualname__}: argument {where} is {parameter.name}"


def public_names():
    yield from (f"api.{name}" for name in api.__all__)
    for owner in (api.Comparison, api.FittedModel, Forecaster):
        yield from (f"{owner.__name__}.{name}" for name in vars(owner) if name[0] != "_")


def offered():
    return {*flags(), *keys(), *model_keys(), *arguments(), *public_names()}


def promised(lines):
    """Return a release's lines, with each `**options` replaced by the keywords that it took.

    Those were that release's keys under `data`. No signature shows `path` among them, so
    `test_stored.py` checks it with a call.
    """
    keys = {line.removeprefix("data.") for line in lines if line.startswith("data.")} - {"path"}
    catch_alls = {line for line in lines if line.endswith(" is options")}
    functions = [line.partition(":")[0] for line in catch_alls]
    keywords = {f"{name}: argument by keyword is {key}" for name in functions for key in keys}
    return (set(lines) - catch_alls) | keywords


def metric_names(folder):
    """Every column and nested key of the files under `metrics/`."""

    def nested(content, place):
        for key, value in content.items() if isinstance(content, dict) else ():
            yield f"{place} {key}"
            yield from nested(value, f"{place} {key}")

    for path in folder.glob("*.json"):
        yield from nested(json.loads(path.read_bytes()), path.name)
    for path in folder.glob("*.csv"):
        header = next(csv.reader(path.read_text().splitlines()))
        yield from (f"{path.name} {column}" for column in header)
