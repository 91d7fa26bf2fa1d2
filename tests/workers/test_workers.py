import os
import signal
import sys
import time
from contextlib import nullcontext

import pytest

from glycast import workers
from glycast.errors import GlycastError
from glycast.workers import progress, run_jobs
from glycast.workers.forks import run_in_forks
from glycast.workers.process import own_process


@pytest.fixture(params=["forks", "new processes"])
def pool(request, monkeypatch):
    if request.param == "forks" and sys.platform != "linux":
        pytest.skip("only Linux forks")
    monkeypatch.setenv("GLYCAST_WORKERS", "2")
    monkeypatch.setattr(workers, "can_fork", lambda: request.param == "forks")


def test_results_come_in_order_from_other_processes(pool):
    done = list(run_jobs(lambda job: (job * job, os.getpid()), range(9), total=9, label="test"))
    assert [square for square, _ in done] == [job * job for job in range(9)]
    assert os.getpid() not in {process for _, process in done}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_forks_share_the_jobs_of_a_list_and_copy_none():
    rows = bytearray(10)
    assert list(run_in_forks(id, [rows] * 3, 2)) == [id(rows)] * 3
    assert id(rows) not in run_in_forks(id, iter([rows] * 3), 2)


def test_quick_jobs_that_prove_slow_move_to_the_workers(pool, monkeypatch):
    def processes():
        return list(run_jobs(lambda _: os.getpid(), range(3), total=3, label="test", quick=True))

    for seconds, here in [(1e9, 3), (-1, 1)]:
        monkeypatch.setattr(workers, "_SECONDS_WORTH_FORKS", seconds)
        monkeypatch.setattr(workers, "_SECONDS_WORTH_NEW_PROCESSES", seconds)
        done = processes()
        assert (len(done), done.count(os.getpid())) == (3, here)


def test_a_jobs_fault_is_raised_without_waiting_for_the_others(pool):
    def job(seconds):
        time.sleep(seconds)
        raise GlycastError("on purpose")

    with pytest.raises(GlycastError, match="on purpose"):
        list(run_jobs(job, [0, 3600], total=2, label="test"))


def test_a_killed_worker_is_explained(pool):
    with pytest.raises(GlycastError, match="set GLYCAST_WORKERS lower"):
        list(run_jobs(lambda _: os.kill(os.getpid(), signal.SIGKILL), "ab", total=2, label="test"))


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("entry_point", [True, False])
def test_only_an_entry_point_on_a_terminal_gets_a_progress_bar(terminal, entry_point, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    items = iter("ab")
    with own_process() if entry_point else nullcontext():
        shown = progress(items, "test")
    assert (shown is not items) == (terminal and entry_point)
    assert list(shown) == ["a", "b"]
