"""A project's first stage: note which installed code each other stage runs.

A project has no `glycast/` folder for its stages to depend on. Each depends on its note instead,
so that an upgrade reruns only the stages that it touches. This runs on every `dvc repro`, so it
imports nothing heavy.
"""

from collections.abc import Iterable
from pathlib import Path

from glycast.errors import blamed_on, plain_errors
from glycast.files import write_json
from glycast.project.template import files_at
from glycast.sources import describe_code, file_hash, model_modules

FINGERPRINTS = Path("data/library")
_PACKAGE = Path(__file__).parent.parent


def fingerprint_path(script: str) -> Path:
    return FINGERPRINTS / f"{script}.json"


def fingerprint(script: str, root: Path) -> dict[str, dict[str, str]]:
    """Hashes of the code and package data that `stages/<script>.py` uses, and library versions."""
    modules = [f"stages.{script}"]
    if script == "plan":
        # The plan finds the models by name, and answers for the train stage.
        modules += ["stages.train", *model_modules(root)]
    code = describe_code(modules, root)
    return code | {"data": _package_data(code["sources"])}


def _package_data(modules: Iterable[str]) -> dict[str, str]:
    """Hashes of the other files in the sub-packages used, such as the report's templates."""
    parts = {name.split(".")[1] for name in modules if name.startswith("glycast.")}
    return {
        path.relative_to(_PACKAGE).as_posix(): file_hash(path)
        for part in sorted(parts)
        for path in files_at(_PACKAGE / part)
        if path.suffix != ".py"
    }


def main() -> None:
    for path in sorted(Path("stages").glob("[!._]*.py")):
        with blamed_on(f"the code of {path}"):
            write_json(fingerprint_path(path.stem), fingerprint(path.stem, Path()))


if __name__ == "__main__":
    with plain_errors():
        main()
