"""Every public name has a NumPy-style docstring, and its example gives the output that it shows."""

import argparse
import doctest
import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest

from glycast import api, base, cli
from glycast.pipeline.simulate import simulate
from glycast.settings import Settings, SimulateSettings

PUBLIC = {
    name: getattr(module, name)
    for module in (api, base)
    for name in module.__all__
    if callable(getattr(module, name))
}
# A user gets these from a function, and never calls their constructors.
NOT_CONSTRUCTED = (api.Comparison, api.FittedModel, api.GlycastError)


def members(owner):
    """Return a class's own public methods and properties. An override may inherit its docstring."""
    names = [name for name in vars(owner) if not name.startswith(("_", "model_"))]
    found = {name: getattr(owner, name) for name in names if inspect.isclass(owner)}
    return {
        name: member
        for name, member in found.items()
        if inspect.isroutine(member) or isinstance(member, property | cached_property)
    }


EVERYTHING = PUBLIC | {
    f"{name}.{attribute}": member
    for name, owner in PUBLIC.items()
    for attribute, member in members(owner).items()
}


def sections(item):
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(item) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def listed(item, section):
    lines = re.findall(r"^\w[\w, ]*", sections(item).get(section, ""), flags=re.MULTILINE)
    return [name.strip() for line in lines for name in line.split(",")]


@pytest.mark.parametrize("name", EVERYTHING)
def test_the_docstring_has_a_summary_every_parameter_the_result_and_an_example(name):
    item = EVERYTHING[name]
    assert re.fullmatch(r"[A-Z].*\.", inspect.getdoc(item).splitlines()[0])
    assert ">>> " in sections(item)["Examples"]
    if inspect.isfunction(item) or inspect.ismethod(item):
        signature = inspect.signature(item)
        parameters = [each for each in signature.parameters if each != "self"]
        assert listed(item, "Parameters") == parameters
        assert ("Returns" in sections(item)) == (signature.return_annotation is not None)
        if item.__doc__ and re.search(r"^ +raise ", inspect.getsource(item), flags=re.MULTILINE):
            assert "Raises" in sections(item)
    elif inspect.isclass(item) and item not in NOT_CONSTRUCTED:
        parents = [each for each in item.__mro__ if each in PUBLIC.values()]
        described = {parameter for each in parents for parameter in listed(each, "Parameters")}
        assert described == set(getattr(item, "model_fields", None) or item.__annotations__)


def test_every_class_attribute_of_a_model_is_described():
    assert set(listed(base.Forecaster, "Attributes")) == base.Forecaster.__class_vars__


@pytest.fixture(scope="module")
def folder_with_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    simulate(Settings.model_construct(simulate=SimulateSettings(people=2, days=5)), folder)
    return folder


@pytest.mark.parametrize("name", ["api", "base", *PUBLIC])
def test_the_examples_give_the_output_that_they_show(name, folder_with_data, monkeypatch):
    monkeypatch.chdir(folder_with_data)
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    item = (PUBLIC | {"api": api, "base": base})[name]
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)

    def run(docstring, names):
        examples = doctest.DocTestParser().get_doctest(docstring or "", names, name, None, None)
        assert runner.run(examples, clear_globs=False).failed == 0
        return examples.globs

    # A method's example continues that of its class.
    names = run(item.__doc__, {"__name__": __name__})
    for member in members(item).values():
        run(member.__doc__, names)
    assert runner.tries > 1


def test_the_reference_page_lists_every_public_name_and_command():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text()
    names = [*api.__all__, *base.__all__, *(f"glycast {command}" for command in cli.COMMANDS)]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize("command", cli.COMMANDS)
def test_every_argument_of_a_command_has_help(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"glycast.commands.{command}").add_arguments(parser)
    assert [action.dest for action in parser._actions if not action.help] == []
