"""Imports a project's `custom_models/`, and keeps it separate from that of any other project.

Every project's package has the same name, and saved models refer to it by that name. So a
project's modules are in `sys.modules` only inside a `with` block, and are removed after it.
"""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from glycast.errors import blamed_on
from glycast.paths import CUSTOM_MODELS

PACKAGE = CUSTOM_MODELS.name
_one_project_at_a_time = threading.RLock()


class CustomCode:
    """The imported modules of one project's `custom_models/`. A new object imports them afresh."""

    def __init__(self, project: Path) -> None:
        self.project = project.resolve()
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def imported(self) -> Iterator[None]:
        """Make `custom_models` this project's package until the block ends."""
        with _one_project_at_a_time:
            others = _take_modules()
            sys.modules.update(self._modules)
            sys.path.append(str(self.project))
            try:
                if PACKAGE not in sys.modules:
                    self._import_package()
                yield
            finally:
                sys.path.pop(len(sys.path) - 1 - sys.path[::-1].index(str(self.project)))
                self._modules = _take_modules()
                sys.modules.update(others)

    def _import_package(self) -> None:
        importlib.invalidate_caches()
        folder = self.project / CUSTOM_MODELS
        spec = spec_from_file_location(PACKAGE, folder / "__init__.py")
        if spec is None or not (folder / "__init__.py").is_file():
            spec = ModuleSpec(PACKAGE, loader=None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[PACKAGE] = package = module_from_spec(spec)
        if spec.origin and spec.loader:
            with blamed_on(f"{PACKAGE}/__init__.py"):
                spec.loader.exec_module(package)


def custom_code_of(project: Path | None) -> AbstractContextManager[None]:
    """Make the project's custom models importable for a block, unless they already are."""
    if project is None or importable_project() == project.resolve():
        return nullcontext()
    return CustomCode(project).imported()


def importable_project() -> Path | None:
    """Return the project whose package `import custom_models` would give now."""
    spec = find_spec(PACKAGE)
    folders = list(spec.submodule_search_locations or ()) if spec else []
    return Path(folders[0]).parent.resolve() if folders else None


def is_custom(module: str) -> bool:
    """Return whether a module's name belongs to `custom_models`."""
    return module.partition(".")[0] == PACKAGE


def _take_modules() -> dict[str, ModuleType]:
    """Remove the custom modules from `sys.modules`, and return them."""
    return {name: sys.modules.pop(name) for name in list(sys.modules) if is_custom(name)}
