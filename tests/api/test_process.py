"""The library leaves its caller's process as it found it, on the workers that users get."""

import os
import subprocess
import sys

import pytest
from jupyter_client.manager import start_new_kernel

from benchmarks.projects import ROOT

# A user's machine sets no limit on threads, and has several cores.
ENVIRONMENT = {name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name}
ENVIRONMENT |= {"GLYCAST_WORKERS": "2", "PYTHONPATH": str(ROOT)}

BUSY_SESSION = """
import os, signal, sys, threading, time
import numpy as np, psutil, torch
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_info
from xgboost import XGBRegressor
from glycast.api import compare, load_model, read_person
from tests.builders import plain_table

XGBRegressor(n_estimators=2, n_jobs=2).fit(np.eye(50), np.arange(50))
torch.set_num_threads(2)
torch.ones(300, 300) @ torch.ones(300, 300)
threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
forks = []
os.register_at_fork(before=lambda: forks.append(1))

def state():
    pools = {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}
    handler = signal.getsignal(signal.SIGTERM)
    return dict(os.environ), [*sys.path], torch.get_num_threads(), pools, handler, os.getcwd()
"""
OWN_ESTIMATOR = """
SHARE = 0.0

class Mine(Ridge):
    def predict(self, rows):
        answers = super().predict(rows)
        return (1 - SHARE) * answers + SHARE * np.roll(answers, -1)
"""
COMPARISONS = """
table, before, predict = plain_table("a", "b"), state(), Mine.predict
models = {"mine": Mine(), "trees": {"kind": "xgboost", "trees": 2, "alphas": [0], "gammas": [0]}}
models["pooled"] = {"kind": "mlp", "protocol": "pooled", "max_steps": 3}
honest = compare(table, models, minutes=5).tables["comparison"].set_index("model")
SHARE = 0.1
leaking = compare(table, [Mine()], minutes=5).tables["comparison"].iloc[0]
load_model("pretrained").forecast(read_person(table, "a"))
after = state()
"""
CHECKS = """
assert honest["audited"].all() and not honest["leaked"].any()
assert leaking["leaked"]
assert Mine.predict is predict
assert not forks
assert after[3].items() >= before[3].items()
assert after[:3] + after[4:] == before[:3] + before[4:]
children = [str(each.cmdline()) for each in psutil.Process().children()]
assert all("resource_tracker" in each for each in children), children
"""


def test_a_busy_notebook_compares_its_own_estimator_and_stays_as_it_was(tmp_path):
    manager, client = start_new_kernel(env=ENVIRONMENT, cwd=str(tmp_path))
    messages = []
    try:
        for cell in (BUSY_SESSION, OWN_ESTIMATOR, COMPARISONS, CHECKS):
            reply = client.execute_interactive(cell, timeout=300, output_hook=messages.append)
            assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert [each for each in messages if each["content"].get("name") == "stdout"] == []


SPAWNING_SCRIPT = """
import multiprocessing
from glycast.api import compare
from glycast.forecasters.statistical.naive import Naive
from glycast.forecasts import Forecast
from tests.builders import plain_table

multiprocessing.set_start_method("spawn")

class Level:
    value = 123.0

class Constant(Naive):
    learns = True
    _level: Level

    def fit(self, training):
        self._level = Level()

    def predict(self, timeline, origins):
        return Forecast(0 * super().predict(timeline, origins).point + self._level.value)

print(*compare(plain_table("a", "b"), [Constant(protocol="pooled")]).forecasts["forecast"].unique())
"""


@pytest.mark.parametrize("workers", ["1", "2"])
def test_a_script_needs_no_main_guard_where_processes_are_spawned(tmp_path, workers):
    (script := tmp_path / "script.py").write_text(SPAWNING_SCRIPT)
    variables = ENVIRONMENT | {"GLYCAST_WORKERS": workers}
    assert subprocess.check_output([sys.executable, script], env=variables, text=True) == "123.0\n"
