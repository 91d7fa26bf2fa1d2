"""Hashes of the code that each stage runs, which DVC depends on in place of the code itself.

As a script, this is the first stage of a project, which has no `glycast/` folder for the plan to
depend on. That stage runs on every `dvc repro`, so it imports nothing heavy.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from glycast import paths
from glycast.errors import blamed_on, plain_errors
from glycast.files import write_json
from glycast.project.nested import refuse_nested_project
from glycast.project.older import LAYOUT, layout_of, start_older_run
from glycast.project.stale import mark_out_of_date
from glycast.sources import describe_code, library_modules, model_modules

FINGERPRINTS = Path("data/library")


def write_stage_fingerprints(root: Path) -> None:
    """Write the code hashes of each stage that follows the plan.

    The train stage is left out, since each model's own plan holds the hashes of its code.
    """
    _write(sorted({*_scripts(root)} - {"plan", "train"}), paths.PLAN / "stages", root)


def _write(scripts: Iterable[str], folder: Path, root: Path) -> None:
    for script in scripts:
        with blamed_on(f"the code of stages/{script}.py"):
            write_json(root / folder / f"{script}.json", fingerprint(script, root))


def fingerprint(script: str, root: Path) -> dict[str, dict[str, str]]:
    """Return the hashes of the code and data that a stage script uses, and library versions."""
    if script != "plan":
        return describe_code([f"stages.{script}"], root)
    # The plan hashes every other stage and every model, so it must rerun when any of them changes.
    scripts = [f"stages.{each}" for each in _scripts(root)]
    return describe_code([*scripts, *library_modules(), *model_modules(root)], root)


def _scripts(root: Path) -> list[str]:
    return sorted(path.stem for path in (root / "stages").glob("[!._]*.py"))


def main(root: Path) -> None:
    """Run the stage `library`."""
    try:
        if (layout := layout_of(root) or LAYOUT) < LAYOUT:
            start_older_run(layout, root)
        _check_data_folder(root)
        _drop_broken_links(root)
        _write(_scripts(root), FINGERPRINTS, root)
    except Exception:
        mark_out_of_date(root)
        raise


def _check_data_folder(root: Path) -> None:
    """Refuse data that holds another DVC project.

    This runs every time, because DVC sees no change when such a project is cloned into the data.
    """
    with suppress(OSError, YAMLError, KeyError, TypeError, RuntimeError):  # the plan reports these
        data = Path(YAML(typ="safe").load(root / paths.PARAMS)["data"]["path"])
        refuse_nested_project(data, root)


def _drop_broken_links(root: Path) -> None:
    """Remove the links in `.inputs` whose files have gone.

    DVC fails on a broken link. Once the link is removed, it runs the plan again.
    """
    for link in list((root / paths.INPUTS).glob("*")):
        if not link.exists():
            link.unlink()


if __name__ == "__main__":
    with plain_errors():
        main(Path())
