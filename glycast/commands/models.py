"""`glycast models`: list the models, with a line about each."""

import argparse

from glycast.api.listing import list_models
from glycast.commands.options import find_project
from glycast.paths import PARAMS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "In a project, this lists the entries of its params.yaml, your own among them. Elsewhere "
        "it lists the default entries. Use a name in `train`, or in `glycast compare --models`."
    )


def run(options: argparse.Namespace) -> None:
    project = find_project()
    models = list_models(project)
    name_width, kind_width = models.index.str.len().max(), models["kind"].str.len().max()
    for family, members in models.groupby("family", sort=False):
        print(f"{family.capitalize() + ' models':{name_width + 2}}  {'Kind':{kind_width}}  Method")
        for name, model in members.iterrows():
            mark = "*" if model["in_train"] else " "
            print(f"{mark} {name:{name_width}}  {model['kind']:{kind_width}}  {model.description}")
        print()
    if project is None:
        print("* `dvc repro` runs these in a new project.")
    else:
        print(f"* `dvc repro` runs these: they are in the list `train` of {project / PARAMS}.")
