"""A run that is cut short leaves no false result, and the next one goes on to the same metrics."""

import os
import shutil
import socket
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

from benchmarks.projects import ROOT
from glycast.errors import GlycastError
from glycast.workers import run_jobs
from tests.builders import wavy_timeline
from tests.clones import Clone, Project

# Fails as FAULT says when it comes to the second person, with the first one's rows written.
FRAGILE = """
import os, resource, signal
from pathlib import Path
from glycast.forecasters.statistical.naive import Naive

class Fragile(Naive):
    kind = "fragile"

    def predict(self, timeline, origins):
        fault = os.environ.get("FAULT") if timeline.person == "b" else None
        if fault == "raise":
            raise ZeroDivisionError("on purpose")
        if fault == "full":
            resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
        if fault == "kill" or (fault == "kill once" and not Path("killed").exists()):
            Path("killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().predict(timeline, origins)
"""
MODELS = ["linear_ar", "fragile", "knn"]


def raw_files(clone):
    return {path.name: path.read_bytes() for path in (clone.folder / "data/raw").iterdir()}


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    clone = Clone(
        tmp_path_factory.mktemp("clone"),
        data={"path": "data/raw"},
        train=MODELS,
        models={"fragile": {}},
    )
    (clone.folder / "custom_models/fragile.py").write_text(FRAGILE)
    (clone.folder / "data/raw").mkdir(parents=True)
    for seed, person in enumerate("abc"):
        timeline = wavy_timeline(seed=seed)
        table = pd.DataFrame({"time": timeline.time, "glucose (mg/dL)": timeline.glucose})
        table.dropna().to_csv(clone.folder / f"data/raw/{person}.csv", index=False)
    clone.raw = raw_files(clone)
    clone.repro("evaluate")
    clone.metrics = clone.json("metrics/metrics.json")
    return clone


def test_a_fault_in_one_model_loses_nothing_else(clone):
    by_hand = ("python", "-m", "stages.train", "fragile")
    by_dvc = ("dvc", "repro", "--force", "--single-item", "train@fragile")
    for fault, command, message in [
        ("raise", by_hand, "model fragile: ZeroDivisionError: on purpose"),
        ("full", by_hand, "cannot write"),
        ("kill", by_dvc, "failed to reproduce 'train@fragile'"),
    ]:
        assert message in clone.run(*command, fails=True, FAULT=fault, GLYCAST_WORKERS="1")
        assert not (clone.folder / "data/forecasts/fragile.parquet").exists()
        assert not (clone.folder / "models/fragile/model.json").exists()
    assert clone.repro("evaluate", "--no-run-cache") <= {"train@fragile", "evaluate"}
    assert clone.json("metrics/metrics.json") == clone.metrics
    assert raw_files(clone) == clone.raw


def rerun(clone, **variables):
    for model in MODELS:
        clone.stage("train", model, **variables)
    clone.stage("evaluate", **variables)
    return clone.json("metrics/metrics.json")


def test_the_number_of_workers_changes_no_forecast(clone):
    files = []
    for workers in ("1", "3"):
        clone.stage("train", "knn", GLYCAST_WORKERS=workers)
        files.append((clone.folder / "data/forecasts/knn.parquet").read_bytes())
    assert files[0] == files[1]


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A real scheduler and two workers on loopback, one of which dies in the middle of a job.

    They start in a folder of their own, so they have none of the project's custom models.
    """
    address, folder = free_address(), tmp_path_factory.mktemp("cluster")
    commands = [
        ["scheduler", "--host", address, "--dashboard-address", "127.0.0.1:0"],
        *[["worker", address, "--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]] * 2,
    ]
    variables = os.environ | {"FAULT": "kill once", "PYTHONPATH": str(ROOT), "TMPDIR": str(folder)}
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *each, "--no-dashboard"], cwd=folder, env=variables
        )
        for each in commands
    ]
    from distributed import Client

    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(address=address, folder=folder)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_metrics_even_when_a_worker_dies(clone, scheduler):
    assert rerun(clone, GLYCAST_SCHEDULER=scheduler.address) == clone.metrics
    assert (scheduler.folder / "killed").exists()


def test_workers_run_a_custom_model_as_it_is_now_and_no_other_glycast(clone, scheduler, tmp_path):
    def train(**options):
        return edited.stage("train", "fragile", GLYCAST_SCHEDULER=scheduler.address, **options)

    edited = Project(shutil.copytree(clone.folder, tmp_path / "edited"))
    for level in (111, 222):
        constant = f"Forecast(super().predict(timeline, origins).point * 0 + {level})"
        source = FRAGILE.replace("super().predict(timeline, origins)", constant)
        source += "from glycast.forecasts import Forecast\n"
        (edited.folder / "custom_models/fragile.py").write_text(source)
        train()
        forecasts = pd.read_parquet(edited.folder / "data/forecasts/fragile.parquet")
        assert set(forecasts["forecast"]) == {level}

    (edited.folder / "glycast/__init__.py").write_text('__version__ = "99.0"\n')
    assert "does not run the same code as this glycast 99.0" in train(fails=True)


def test_a_run_ends_with_a_message_when_the_last_worker_has_died(scheduler, monkeypatch, caplog):
    """This leaves the cluster without workers, so it is the last test to use it."""
    monkeypatch.setenv("GLYCAST_SCHEDULER", scheduler.address)
    monkeypatch.setattr("glycast.workers.cluster._WORKER_WAIT_SECONDS", 1)
    with pytest.raises(GlycastError, match="has no workers: start some"):
        list(run_jobs(os._exit, [1], total=1, label="test"))
    assert "has no workers: waiting" in caplog.text


def test_an_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setenv("GLYCAST_SCHEDULER", free_address())
    with pytest.raises(GlycastError, match="cannot reach the Dask scheduler"):
        list(run_jobs(abs, [1], total=1, label="test"))
