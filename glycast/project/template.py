"""The repository's own files that a new project starts from.

hatch_build.py runs this file to pack them, so it imports only the standard library.
"""

from pathlib import Path

PACKED = "glycast/_template"
_PARTS = (
    ".dvc/.gitignore",
    ".dvc/config",
    ".dvcignore",
    ".gitignore",
    "custom_models",
    "dvc.yaml",
    "params.yaml",
    "plots",
    "stages",
    "studies",
)


def template_root() -> Path:
    """The copy that a wheel carries, or else the checkout."""
    root = Path(__file__).parents[2]
    return root / PACKED if (root / PACKED).is_dir() else root


def template_files() -> dict[Path, Path]:
    """Each file's path in a project, and its source."""
    root = template_root()
    return {path.relative_to(root): path for part in _PARTS for path in files_at(root / part)}


def files_at(path: Path) -> list[Path]:
    """A file, or the files under a folder without bytecode and hidden litter."""
    found = [path, *sorted(path.rglob("[!.]*"))]
    return [file for file in found if file.is_file() and file.parent.name != "__pycache__"]
