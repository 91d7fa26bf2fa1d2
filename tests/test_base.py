"""`glycast.base`, the one place to import the base classes from."""

import importlib

import pytest

from glycast import base
from glycast.sources import describe_code

HOMES = {
    "Forecaster": "glycast.forecasters.base",
    "WindowModel": "glycast.forecasters.window",
    "Regressor": "glycast.forecasters.regressor",
    "Classifier": "glycast.forecasters.classifiers",
    "Network": "glycast.forecasters.network",
    "Timeline": "glycast.timeline.series",
    "Examples": "glycast.timeline.exam",
    "Forecast": "glycast.forecasts",
    "QUANTILES": "glycast.forecasts",
    "Limits": "glycast.settings",
}


def dependencies(project, source):
    (project / "custom_models").mkdir(parents=True)
    (project / "custom_models/mine.py").write_text(source)
    code = describe_code(["custom_models.mine"], project)
    return {*code["sources"], *code["libraries"]}


@pytest.mark.parametrize("name", base.__all__)
def test_either_import_gives_the_same_object_and_the_same_dependencies(name, tmp_path):
    assert getattr(base, name) is getattr(importlib.import_module(HOMES[name]), name)
    short = dependencies(tmp_path / "short", f"from glycast.base import {name}")
    assert short == dependencies(tmp_path / "long", f"from {HOMES[name]} import {name}")
    assert ("torch" in short) == (name == "Network")


@pytest.mark.parametrize(
    "source", ["import glycast.base", "from glycast import base", "from glycast.base import *"]
)
def test_the_whole_module_depends_on_every_base_class_but_on_no_model_or_report(source, tmp_path):
    found = dependencies(tmp_path, source)
    assert set(HOMES.values()) <= found
    others = ("glycast.report", "glycast.scoring", "glycast.api", "glycast.forecasters.learned")
    assert not [module for module in found if module.startswith(others)]
