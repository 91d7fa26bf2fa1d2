"""The repository's own files that a new project starts from.

hatch_build.py imports this to pack them, so it needs only the standard library.
"""

from pathlib import Path

from glycast.sources import files_at as files_at

PACKED = "glycast/_template"
_PARTS = (
    ".dvc/.gitignore",
    ".dvc/config",
    ".dvcignore",
    ".gitignore",
    ".inputs/.gitignore",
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
