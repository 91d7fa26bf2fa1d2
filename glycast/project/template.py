"""The files that a new project starts from.

hatch_build.py imports this to pack them, so it needs only the standard library.
"""

from pathlib import Path

PACKED = "glycast/_template"
# A checkout is a project too, whose user edits these files. So the package has its own.
_DEFAULTS = Path(__file__).with_name("defaults")
DEFAULT_PARAMS = _DEFAULTS / "params.yaml"
_OWN_COPIES = {Path("params.yaml"): DEFAULT_PARAMS, Path(".dvc/config"): _DEFAULTS / "dvc.config"}
_FROM_THE_CHECKOUT = (
    ".dvc/.gitignore",
    ".dvcignore",
    ".gitignore",
    ".inputs/.gitignore",
    "custom_models/__init__.py",
    "dvc.yaml",
    "plots/*.json",
    "stages/[!.]*.py",
    "studies/[!.]*.yaml",
)


def template_root() -> Path:
    """Return the copy that a wheel carries, or else the checkout."""
    root = Path(__file__).parents[2]
    return root / PACKED if (root / PACKED).is_dir() else root


def checkout_files() -> dict[Path, Path]:
    """Return the path in a project and the source of each file that lies outside the package."""
    root = template_root()
    files = (file for pattern in _FROM_THE_CHECKOUT for file in sorted(root.glob(pattern)))
    return {file.relative_to(root): file for file in files}


def template_files() -> dict[Path, Path]:
    """Return each file's path in a project, and its source."""
    return checkout_files() | _OWN_COPIES
