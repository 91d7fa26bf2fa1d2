"""How long the pipeline takes: `peer` beside GluPredKit, and `repro` for the default run."""

import argparse
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.measure import Cost, measured
from benchmarks.peers import peer_python, run_peer
from benchmarks.projects import (
    change_settings,
    repro,
    scratch_clone,
    simulated_tables,
    write_tables,
)
from glycast.errors import plain_errors

PEOPLE, DAYS = 8, 90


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
    with scratch_clone(data={"path": "data/raw"}, train=["naive", "linear_ar"]) as project:
        readings = write_tables(project, PEOPLE, DAYS)
        ours = repro(project, "evaluate")
    theirs = glupredkit()
    print(f"== {readings:,} simulated readings. glycast: {ours}. GluPredKit: {theirs}")
    print(f"== glycast takes {ours.seconds / theirs.seconds:.2f} of its time")


def default_run() -> None:
    with scratch_clone() as project:
        costs = {"from nothing": repro(project)}
        costs["with nothing to do"] = repro(project)
        change_settings(project, models={"linear_ar": {"kind": "ridge", "alpha": 2.0}})
        costs["after one linear model changed"] = repro(project)
    with measured() as costs["glycast --help"]:
        run_peer(sys.executable, "-m", "glycast", "--help")
    for case, cost in costs.items():
        print(
            f"== {case}: {cost}; {cost.seconds / costs['from nothing'].seconds:.3f} of a whole run"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["peer", "repro"])
    {"peer": beside_peer, "repro": default_run}[parser.parse_args().what]()


if __name__ == "__main__":
    with plain_errors():
        main()
