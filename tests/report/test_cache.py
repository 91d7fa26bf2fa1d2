"""The cache saves work, and changes no result."""

import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from glycast import paths
from glycast.files import write_json
from glycast.forecast_files import ForecastFile, forecast_path
from glycast.report import drawing
from glycast.report.chart import Axis, Chart, Figure, Layer
from glycast.scoring import cache
from glycast.scoring.cache import Cache
from stages import clarke_plot, evaluate, report
from tests.builders import wavy_timeline
from tests.scoring.projects import banded, build_project, naive, noisy, store


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def project(seed=0, spread=10, **params):
    write_json(paths.METRICS / "data.json", {"warnings": []})
    models = {"naive": naive, "banded": banded, "noisy": partial(noisy, spread=spread)}
    return build_project([wavy_timeline(1500, seed=seed)], models, **params)


def outputs(stages=(evaluate, clarke_plot, report)):
    for stage in stages:
        stage.main()
    files = (path for folder in (paths.METRICS, paths.REPORTS) for path in folder.rglob("*.*"))
    return {path: path.read_bytes() for path in files}


def test_a_run_from_the_cache_equals_one_without_it(monkeypatch):
    monkeypatch.setenv("GLYCAST_WORKERS", "2")
    project()
    before = outputs()
    project(spread=20, report={"model": "noisy"})
    cached = outputs()
    shutil.rmtree(cache.FOLDER)
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    assert before != cached == outputs()


def another_seed():
    store(paths.MODELS / "noisy/seeds/1.parquet", project(), partial(noisy, spread=30))
    write_json(paths.MODELS / "noisy/model.json", {"seeds": [0, 1]})


def other_readings_under_the_same_forecasts():
    stored = {path: path.read_bytes() for path in paths.FORECASTS.iterdir()}
    timeline = project()[0].timeline
    timeline.glucose[:] += 5
    build_project([timeline], dict.fromkeys(["naive", "banded", "noisy"], naive))
    for path, content in stored.items():
        path.write_bytes(content)


@pytest.mark.parametrize(
    "change",
    [
        another_seed,
        other_readings_under_the_same_forecasts,
        partial(project, exam={"limits": {"low": 80}}),
        partial(project, events={"thresholds": {"low": 80}}),
        partial(project, report={"unit": "mmol/L"}),
        partial(project, simulated=True),
    ],
)
def test_no_change_is_hidden_by_the_cache(change):
    run = partial(outputs, [evaluate, clarke_plot])
    project()
    before = run()
    change()
    cached = run()
    shutil.rmtree(cache.FOLDER)
    assert before != cached == run()


def test_only_the_model_that_changed_is_read_and_drawn_again(monkeypatch):
    exams, done = project(), set()
    outputs([evaluate, clarke_plot])
    store(forecast_path("noisy"), exams, partial(noisy, spread=20))
    read, render = ForecastFile.read, drawing.render
    monkeypatch.setattr(ForecastFile, "read", lambda f, e: done.add(f.path.name) or read(f, e))
    monkeypatch.setattr(drawing, "render", lambda f, **how: done.add(f.title) or render(f, **how))
    outputs([evaluate, clarke_plot])
    assert done == {"noisy.parquet", "Clarke error grid: noisy, 30 min ahead"}


def test_one_value_deep_inside_a_figure_is_a_change():
    y, written = np.zeros(3000), []
    for y[1500] in (1, 2):
        line = Layer("line", np.arange(3000), y)
        figure = Figure("", [Chart(Axis(), Axis(low=0, high=3), [line])])
        drawing.save_figures({"a": figure}, paths.REPORTS, "mg/dL", {}, ["pdf"], Cache(Path()))
        written.append(Path("reports/a.pdf").read_bytes())
    assert written[0] != written[1]


def test_a_cache_that_is_damaged_or_cannot_be_written_is_passed_over():
    project()
    before = outputs([evaluate])
    for entry in cache.FOLDER.glob("[!.]*"):
        entry.write_bytes(entry.read_bytes().replace(b"1", b"2"))
    assert outputs([evaluate]) == before
    shutil.rmtree(cache.FOLDER)
    cache.FOLDER.touch()
    assert outputs([evaluate]) == before


def test_the_cache_stays_small_and_out_of_git(monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    kept, keys = Cache(Path()), [cache.key_of(number) for number in range(5)]
    for key in keys:
        kept.put({key: bytes(1000)})
    assert sum(kept.get(key) is not None for key in keys) == 2
    subprocess.run(["git", "init", "-q"], check=True)
    assert subprocess.check_output(["git", "status", "--porcelain"]) == b""
