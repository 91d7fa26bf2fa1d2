"""How long the pipeline takes: `repro` beside the first release, and `peer` beside GluPredKit."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.measure import Cost, measured
from benchmarks.peers import peer_python, run_peer
from benchmarks.projects import (
    RELEASE,
    ROOT,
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


def beside_peer() -> None:
    """Each is timed from the start of its first process, so imports count."""
    with scratch_clone(data={"path": "data/raw"}, train=SIMPLEST) as project:
        readings = write_tables(project, PEOPLE, DAYS)
        costs = {"through DVC": repro(project, "evaluate")}
        script = f"from glycast.api import compare; compare('data/raw', {SIMPLEST}).scores"
        with measured() as costs["through glycast.api.compare"]:
            run_peer(sys.executable, "-c", script, cwd=project)
    theirs = glupredkit()
    print(f"== {readings:,} simulated readings. GluPredKit: {theirs}")
    for way, cost in costs.items():
        print(f"== {way}: {cost}; {theirs.seconds / cost.seconds:.1f} times as fast")


def review_loop(project: Path) -> dict[str, Cost]:
    costs = {"from nothing": repro(project), "with nothing to do": repro(project)}
    change_settings(project, models={"linear_ar": {"kind": "ridge", "alpha": 2.0}})
    return costs | {"after one linear model changed": repro(project)}


def beside_release() -> None:
    """Both with the release's models and budgets; then the models that the default has gained."""
    with released_clone() as project:
        same = {key: read_settings(project)[key] for key in ("train", "models")}
        before = review_loop(project)
    with scratch_clone(**same) as project:
        after = review_loop(project)
    with scratch_clone() as project:
        default = repro(project)
    for case, cost in after.items():
        share = cost.seconds / before[case].seconds
        print(f"== {case}: {cost}; {share:.2f} of {RELEASE}'s {before[case]}")
    share = default.seconds / before["from nothing"].seconds
    gained = [name for name in read_settings(ROOT)["train"] if name not in same["train"]]
    print(f"== today's default run, which adds {', '.join(gained)}: {default}; {share:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["peer", "repro"])
    {"peer": beside_peer, "repro": beside_release}[parser.parse_args().what]()


if __name__ == "__main__":
    with plain_errors():
        main()
