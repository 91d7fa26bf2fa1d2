"""How long the pipeline takes: `repro` beside the last release, and `peer` beside GluPredKit."""

import argparse
import shutil
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.measure import Cost, measured, median
from benchmarks.peers import peer_python, run_peer
from benchmarks.projects import (
    RELEASE,
    change_settings,
    read_settings,
    released_clone,
    repro,
    scratch_clone,
    simulated_tables,
    write_tables,
)
from glycast.errors import plain_errors

PEOPLE, DAYS = 8, 90
ROUNDS = 3
SIMPLEST = ["naive", "linear_ar"]


def glupredkit() -> Cost:
    """Train and evaluate its two simplest models, at 30 minutes from 12 readings."""
    program = peer_python("glupredkit", ["glupredkit==1.0.32"]).with_name("glupredkit")
    tables = [
        table.set_axis(["date", "CGM"], axis=1).assign(
            id=number, is_test=table.index >= 0.8 * len(table)
        )
        for number, (_, table) in enumerate(simulated_tables(PEOPLE, DAYS), 1)
    ]
    with TemporaryDirectory() as name:
        folder = Path(name)
        run_peer(program, "setup_directories", cwd=folder)
        pd.concat(tables).to_csv(folder / "data/raw/simulated.csv", index=False)
        config = "--file-name=race --data=simulated.csv --prediction-horizon=30"
        run_peer(
            program, "generate_config", *config.split(), "--num-lagged-features=12", cwd=folder
        )
        with measured() as cost:
            for model in ("zero_order", "ridge"):
                run_peer(program, "train_model", "race", "--model", model, cwd=folder)
                run_peer(program, "evaluate_model", f"{model}__race__30.pkl", cwd=folder)
    return cost


def through_dvc() -> Cost:
    with scratch_clone(data={"path": "data/raw"}, train=SIMPLEST) as project:
        write_tables(project, PEOPLE, DAYS)
        return repro(project, "evaluate")


def through_compare() -> Cost:
    with scratch_clone() as project:
        write_tables(project, PEOPLE, DAYS)
        script = f"from glycast.api import compare; compare('data/raw', {SIMPLEST}).scores"
        with measured() as cost:
            run_peer(sys.executable, "-c", script, cwd=project)
    return cost


def in_turns(*cases: Callable[[], Cost]) -> list[Cost]:
    """Return each case's median cost. They take turns, so that a slow spell affects all alike."""
    rounds = [[case() for case in cases] for _ in range(ROUNDS)]
    return [median(costs) for costs in zip(*rounds, strict=True)]


def beside_peer() -> None:
    """Time GluPredKit and glycast, each from the start of its first process, so imports count."""
    theirs, *ours = in_turns(glupredkit, through_dvc, through_compare)
    print(f"== {PEOPLE} simulated people of {DAYS} days. GluPredKit: {theirs}")
    for way, cost in zip(("DVC", "glycast.api.compare"), ours, strict=True):
        print(f"== through {way}: {cost}; {theirs.seconds / cost.seconds:.1f} times as fast")


def from_nothing(project: Path) -> Cost:
    """Time a whole run. Earlier outputs and the cache are removed, or DVC would restore them."""
    for folder in ("data", "metrics", "models", "reports", ".dvc/cache", ".dvc/tmp"):
        shutil.rmtree(project / folder, ignore_errors=True)
    (project / "dvc.lock").unlink(missing_ok=True)
    return repro(project)


def after_a_change(project: Path) -> Cost:
    entry = read_settings(project)["models"]["linear_ar"]
    change_settings(project, models={"linear_ar": entry | {"alpha": entry["alpha"] + 1}})
    return repro(project)


def beside_release() -> None:
    """Time both with the release's models and budgets."""

    def compare(case: str, run: Callable[[Path], Cost]) -> None:
        before, after = in_turns(partial(run, old), partial(run, new))
        share = after.seconds / before.seconds
        print(f"== {case}: {after}; {share:.2f} of {RELEASE}'s {before}", flush=True)

    with released_clone() as old:
        same = {key: read_settings(old)[key] for key in ("train", "models")}
        with scratch_clone(**same) as new:
            compare("from nothing", from_nothing)
            compare("with nothing to do", repro)
            compare("after one linear model changed", after_a_change)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["peer", "repro"])
    {"peer": beside_peer, "repro": beside_release}[parser.parse_args().what]()


if __name__ == "__main__":
    with plain_errors():
        main()
