"""The files that a new project starts from.

hatch_build.py imports this to pack them, so it needs only the standard library.
"""

from pathlib import Path

PACKED = "glycast/_template"
# A checkout is a project too, and its user edits the settings. So the package keeps its own copies.
_DEFAULTS = Path(__file__).with_name("defaults")
DEFAULT_PARAMS = _DEFAULTS / "params.yaml"
RAW_README = _DEFAULTS / "raw.md"
_OWN_COPIES = {Path("params.yaml"): DEFAULT_PARAMS, Path(".dvc/config"): _DEFAULTS / "dvc.config"}
_FROM_THE_CHECKOUT = (
    ".dvc/.gitignore",
    ".dvcignore",
    ".gitignore",
    ".inputs/.gitignore",
    "custom_models/__init__.py",
    "data/README.md",
    "dvc.yaml",
    "models/README.md",
    "plots/*.json",
    "reports/README.md",
    "stages/[!.]*.py",
    "studies/[!.]*.yaml",
)


def template_root() -> Path:
    """Return the folder that holds the template: the copy in a wheel, or else the checkout."""
    root = Path(__file__).parents[2]
    return root / PACKED if (root / PACKED).is_dir() else root


def checkout_files() -> dict[Path, Path]:
    """Map each project file that comes from outside the package to its source."""
    root = template_root()
    files = (file for pattern in _FROM_THE_CHECKOUT for file in sorted(root.glob(pattern)))
    return {file.relative_to(root): file for file in files}


def template_files() -> dict[Path, Path]:
    """Map the path of each file in a new project to its source."""
    return checkout_files() | _OWN_COPIES
