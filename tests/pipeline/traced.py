"""Runs a stage, and notes the modules that it imported and the settings that it read."""

import json
import runpy
import sys
from pathlib import Path

from glycast import settings

read, keys, copies = set(), {}, []
load = settings.load_settings


def name_sections(section, prefix):
    keys[id(section)] = prefix
    for name, value in list(section):
        if isinstance(value, settings.Section):
            name_sections(value, f"{prefix}{name}.")
    return section


def name_copy(copy, original):
    keys[id(copy)] = keys[id(original)]
    copies.append(copy)  # so that its id is not used again
    return copy


def watch(section, name):
    value = object.__getattribute__(section, name)
    if watching and id(section) in keys and not isinstance(value, settings.Section):
        if name in type(section).model_fields:
            read.add(keys[id(section)] + name)
        elif name == "model_copy":
            return lambda **options: name_copy(value(**options), section)
        elif name == "model_dump":
            read.add(keys[id(section)].rstrip("."))
    return value


def load_watched(*arguments):
    global watching
    watching = False
    loaded = name_sections(load(*arguments), "")
    watching = True
    return loaded


watching = False
settings.Section.__getattribute__ = watch
settings.load_settings = load_watched
_, output, *sys.argv = sys.argv
runpy.run_module(sys.argv[0], run_name="__main__")
modules = [name for name in sys.modules if name.startswith(("glycast.", "stages."))]
Path(output).write_text(json.dumps({"settings": sorted(read), "modules": [*modules, sys.argv[0]]}))
