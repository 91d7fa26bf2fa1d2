"""Finds the code that a module depends on from its import statements, and hashes that code.

A stage runs again when such a hash changes.
"""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from importlib import metadata
from pathlib import Path

from glycast.paths import CUSTOM_MODELS, HERE

_LIBRARY_ROOT = Path(__file__).parent.parent
_CODE = "[!.]*.py"
_BASE_CLASSES = "glycast.base"
# git may change the line endings of these files, so the hash ignores that difference.
_TEXT = {".py", ".html", ".css", ".js", ".md", ".yaml", ".typed"}
# The packages that are installed under another name than they are imported by.
_DISTRIBUTIONS = {
    "chronos": ("chronos-forecasting",),
    "sklearn": ("scikit-learn",),
    "xgboost": ("xgboost-cpu", "xgboost"),
    "yaml": ("pyyaml",),
}
# These libraries only distribute work or show progress, so their versions change no result.
_NO_EFFECT = {
    "cloudpickle", "distributed", "dvc", "loky", "psutil", "threadpoolctl", "tqdm",
}  # fmt: skip
# What Python, editors and file managers leave in a folder, and the pipeline that a wheel carries.
_LITTER = {"__pycache__", ".DS_Store", ".git", ".ipynb_checkpoints", "_template"}


def source_path(module: str, project: Path) -> Path | None:
    """Return the file of a module of glycast or of the project, or None for any other."""
    ours = module.partition(".")[0] == "glycast"
    return _library_path(module) if ours else _find(module, project)


@cache
def _library_path(module: str) -> Path | None:
    return _find(module, _LIBRARY_ROOT)


def _find(module: str, root: Path) -> Path | None:
    stem = root.joinpath(*module.split("."))
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


def library_modules() -> list[str]:
    """List every module of glycast."""
    found = _modules(_LIBRARY_ROOT, f"glycast/**/{_CODE}")
    return [module for module in found if not module.startswith("glycast._template.")]


def model_modules(project: Path | None) -> list[str]:
    """List the modules that may define models: the project's custom ones, and then ours.

    Packages below a family's folder are not searched, because they import slow libraries.
    """
    ours = _modules(_LIBRARY_ROOT, f"glycast/forecasters/{_CODE}", f"glycast/forecasters/*/{_CODE}")
    return (_modules(project, f"{CUSTOM_MODELS}/{_CODE}") if project else []) + ours


def _modules(root: Path, *patterns: str) -> list[str]:
    files = [file.relative_to(root) for pattern in patterns for file in root.glob(pattern)]
    return sorted(".".join(file.with_suffix("").parts) for file in files if file.stem != "__init__")


def imported_by(modules: Iterable[str], project: Path) -> tuple[list[str], list[str]]:
    """Follow the imports of `modules`, directly and indirectly.

    Return the modules of glycast and the project that they reach, themselves included, and then the
    third-party packages.
    """
    own, others, seen, pending = set(), set(), set(), list(modules)
    local = {"glycast", *(entry.stem for entry in project.glob("*"))}
    while pending:
        module = pending.pop()
        if module in seen:
            continue
        seen.add(module)
        if module.partition(".")[0] in local and (path := source_path(module, project)):
            own.add(module)
            pending += map(_traced_to_definition, direct_imports(path.absolute(), module))
        else:
            others.add(module.partition(".")[0])
        if "." in module:
            pending.append(module.rpartition(".")[0])
    others -= {module.partition(".")[0] for module in own} | sys.stdlib_module_names
    return sorted(own), sorted(others)


def _traced_to_definition(name: str) -> str:
    """Replace a name that is imported from `glycast.base` by its name where it is defined.

    Otherwise a model that imports one base class from there would depend on all five, and on torch.
    """
    module, _, attribute = name.rpartition(".")
    if module != _BASE_CLASSES or not (path := _library_path(module)):
        return name
    originals = {each.rpartition(".")[2]: each for each in direct_imports(path.absolute(), module)}
    return originals.get(attribute, name)


@cache
def direct_imports(path: Path, module: str) -> list[str]:
    """List the full name of everything that a file imports, inside functions too."""
    package = module.split(".") if path.name == "__init__.py" else module.split(".")[:-1]
    names = []
    for node in _statements(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parents = package[: len(package) + 1 - node.level] if node.level else []
            base = ".".join([*parents, *filter(None, [node.module])])
            names += [f"{base}.{alias.name}" for alias in node.names]
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Yield every statement under a node. This skips expressions, which cannot hold an import."""
    for block in ("body", "handlers", "cases", "orelse", "finalbody"):
        for child in getattr(node, block, ()):
            yield child
            yield from _statements(child)


def describe_code(modules: Iterable[str], root: Path = HERE) -> dict[str, dict[str, str]]:
    """Hash the code and data files that `modules` depend on, and give their libraries' versions.

    Code that reaches `custom_models/` depends on every file in it, since a user's model may open
    or import any of them in a way that no import statement shows.
    """
    own, others = imported_by(modules, root)
    custom = {}
    if any(module.partition(".")[0] == CUSTOM_MODELS.name for module in own):
        custom = {CUSTOM_MODELS.name: content_hash(root / CUSTOM_MODELS)}
    # The package's own file holds the version number, which changes no result.
    paths = {
        module: path
        for module in own
        if module != "glycast" and (path := source_path(module, root))
    }
    return {
        "sources": {module: content_hash(path) for module, path in paths.items()},
        "data": {name: content_hash(path) for name, path in _package_data(paths)} | custom,
        "libraries": {
            name: version
            for name in others
            if name not in _NO_EFFECT and (version := _version(name))
        },
    }


def _package_data(modules: Mapping[str, Path]) -> Iterator[tuple[str, Path]]:
    """Yield the name and path of each data file, such as weights, in the packages among `modules`.

    A file that is named after a module, as `a.safetensors` beside `a.py`, counts only with it.
    """
    for package, source in modules.items():
        entries = source.parent.glob("[!.]*") if source.stem == "__init__" else ()
        for entry in sorted(each for each in entries if not _is_code(each)):
            of_a_module = entry.with_suffix(".py").is_file() or (entry / "__init__.py").is_file()
            if not of_a_module or (entry.is_file() and f"{package}.{entry.stem}" in modules):
                for path in files_at(entry):
                    if not _is_code(path):
                        yield f"{package}/{path.relative_to(source.parent).as_posix()}", path


def _is_code(entry: Path) -> bool:
    return entry.suffix == ".py" or entry.name == "__pycache__"


def files_at(path: Path) -> list[Path]:
    """List a file, or the files under a folder. Follow links, and skip caches and other litter."""
    if not path.is_dir():
        return [path] if path.is_file() else []
    found = []
    for folder, folders, names in os.walk(path, followlinks=True):
        folders[:] = set(folders) - _LITTER
        found += [Path(folder, name) for name in set(names) - _LITTER]
    return sorted(file for file in found if file.is_file())


def content_hash(path: Path) -> str:
    """Hash a file, or the names and contents of the files under a folder."""
    if path.is_dir():
        hashes = [
            (file.relative_to(path).as_posix(), content_hash(file)) for file in files_at(path)
        ]
        return hashlib.sha256(repr(hashes).encode()).hexdigest()[:16]
    if path.suffix in _TEXT:
        return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


@cache
def library_hash() -> str:
    """Hash all of glycast once, since a process keeps running the code that it first imported."""
    return content_hash(_LIBRARY_ROOT / "glycast")


@cache
def _version(package: str) -> str | None:
    """Return the installed version of the package that is imported under this name, if any."""
    for distribution in _DISTRIBUTIONS.get(package, (package,)):
        try:
            return metadata.version(distribution)
        except metadata.PackageNotFoundError:
            continue
    return None
