"""Which code a module runs, read from its import statements, and a hash of that code."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from glycast.paths import CUSTOM_MODELS, HERE

_LIBRARY_ROOT = Path(__file__).parent.parent
_CODE = "[!.]*.py"
_DISTRIBUTIONS = {
    "sklearn": ("scikit-learn",),
    "xgboost": ("xgboost-cpu", "xgboost"),
    "yaml": ("pyyaml",),
}
# These move work or show progress, and change no result.
_NO_EFFECT = {"distributed", "joblib", "threadpoolctl", "tqdm"}


def source_path(module: str, project: Path) -> Path | None:
    """The file of a module of the library or the project; None for any other."""
    root = _LIBRARY_ROOT if module.partition(".")[0] == "glycast" else project
    stem = root.joinpath(*module.split("."))
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


def model_modules(project: Path | None) -> list[str]:
    """Where models are looked for. Deeper packages hold heavy imports, and are not searched."""
    ours = _LIBRARY_ROOT / "glycast/forecasters"
    files = [
        file.relative_to(_LIBRARY_ROOT) for p in (_CODE, f"*/{_CODE}") for file in ours.glob(p)
    ]
    if project:
        files += [file.relative_to(project) for file in (project / CUSTOM_MODELS).glob(_CODE)]
    return sorted(".".join(file.with_suffix("").parts) for file in files if file.stem != "__init__")


def imported_by(modules: Iterable[str], project: Path) -> tuple[list[str], list[str]]:
    """Our own modules and the third-party packages that `modules` reach, themselves included."""
    own, others, pending = set(), set(), list(modules)
    while pending:
        module = pending.pop()
        if module in own:
            continue
        if path := source_path(module, project):
            own.add(module)
            pending += direct_imports(path.absolute(), module)
        else:
            others.add(module.partition(".")[0])
        if "." in module:
            pending.append(module.rpartition(".")[0])
    others -= {module.partition(".")[0] for module in own} | sys.stdlib_module_names
    return sorted(own), sorted(others)


@cache
def direct_imports(path: Path, module: str) -> list[str]:
    """Every name that a file imports, inside functions too."""
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    names = []
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) + 1 - node.level] if node.level else []
            base = ".".join([*parents, *filter(None, [node.module])])
            names += [f"{base}.{alias.name}" for alias in node.names]
    return names


def describe_code(modules: Iterable[str], root: Path = HERE) -> dict[str, dict[str, str]]:
    """A hash of each of our modules that `modules` reach, and the version of each library."""
    own, others = imported_by(modules, root)
    # The package's own file holds the version number, which changes no result.
    paths = {
        module: path
        for module in own
        if module != "glycast" and (path := source_path(module, root))
    }
    return {
        "sources": {module: file_hash(path) for module, path in paths.items()},
        "libraries": {
            name: version
            for name in others
            if name not in _NO_EFFECT and (version := _version(name))
        },
    }


def file_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]


@cache
def _version(package: str) -> str | None:
    for distribution in _DISTRIBUTIONS.get(package, (package,)):
        try:
            return metadata.version(distribution)
        except metadata.PackageNotFoundError:
            continue
    return None
