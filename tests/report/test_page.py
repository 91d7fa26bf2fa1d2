import shutil
from contextlib import chdir

import pandas as pd
import pytest

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import read_json, write_csv, write_json
from glycast.pipeline.report import figure
from glycast.settings import load_settings
from stages import clarke_plot, evaluate, report
from tests.builders import wavy_timeline
from tests.scoring.projects import build_project

IDS = ['</script><img src=x onerror="window.ran=1">', "=1+1", "007"]
QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLYCAST_WORKERS", "1")
        people = [wavy_timeline(3000, seed=seed, person=name) for seed, name in enumerate(IDS)]
        params = {"report": {"unit": "mmol/L", "model": "noisy"}, "exam": {"allow_leak": True}}
        build_project(people, simulated=True, **params)
        write_json(paths.METRICS / "data.json", {"warnings": [f"odd file {IDS[0]}"]})
        write_json(paths.MODELS / "noisy/model.json", {"kind": "lasso", "notes": {"no meals": IDS}})
        weights = {"fit": IDS, "signal": "glucose", "lag": 0, "weight": 1.0, "records": 100}
        write_csv(paths.MODELS / "noisy/weights.csv", pd.DataFrame(weights))
        curves = {"fit": "pooled", "step": [1, 2], "train_loss": [2, 1], "validation_loss": [2, 2]}
        write_csv(paths.MODELS / "noisy/curves.csv", pd.DataFrame(curves | {"learning_rate": 0.1}))
        for stage in (evaluate, clarke_plot, report):
            stage.main()
    return folder


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or pytest.skip("chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in QUIET.split()]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def page(browser, project):
    page, faults = browser.new_page(viewport={"width": 390, "height": 844}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: faults.append(message.text))
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or faults.append(sent))
    page.goto((project / "reports/index.html").as_uri())
    yield page
    assert faults == []
    page.close()


def test_classifiers_get_no_clarke_grid(project):
    grids = sorted(path.name for path in (project / "reports/clarke").iterdir())
    assert grids == ["banded.png", "naive.png", "noisy.png"]


def test_the_papers_figures_come_with_their_numbers(project):
    names = {path.name for path in (project / "reports/figures").iterdir()}
    assert {"training.pdf", "dts.png", "lasso_relevance.csv", "correlations.csv"} <= names
    assert "calibration.pdf" not in names  # `report.model` gives no chances


def test_any_figure_is_drawn_by_name_and_an_unknown_name_lists_the_known_ones(project):
    settings = load_settings(project / "params.yaml")
    assert "Clarke error grid: noisy" in figure(settings, project, "clarke").texts[0].get_text()
    drawn = figure(settings, project, "calibration", "banded")
    assert drawn.axes[0].get_xlabel() == "Chance given"
    with pytest.raises(GlycastError, match=r"no figure 'calibration' for noisy: .*clarke, "):
        figure(settings, project, "calibration")
    with pytest.raises(GlycastError, match="no model 'lstm': choose from banded, "):
        figure(settings, project, "clarke", "lstm")


def test_the_markdown_ranking_is_marked_converted_and_in_order(project):
    text = (project / "reports/ranking.md").read_text()
    rows = [line.split(" | ") for line in text.splitlines() if line.startswith("| ")][2:]
    rmse = read_json(project / "metrics/metrics.json")["banded"]["rmse"]
    assert "Simulated data" in text
    assert "allow_leak" in text
    assert [row[0][2:] for row in rows] == [
        "banded",
        "noisy",
        "naive",
        "five_classes",
        "two_classes",
    ]
    assert float(rows[0][1].split()[0]) == pytest.approx(rmse / 18.016, abs=0.001)


def test_the_page_is_marked_at_the_top_and_fits_a_phone(page):
    marks = page.locator("body > .mark").all_inner_texts()
    assert [mark.split()[0] for mark in marks] == ["Simulated", "allow_leak"]
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_ids_warnings_and_notes_stay_text(page):
    assert page.locator("#person option").all_text_contents() == IDS
    assert IDS[0] in page.inner_text("[data-name=profile]")
    warnings = page.locator("#data li").all_inner_texts()
    assert {f"odd file {IDS[0]}", "noisy: no meals (3 people)"} <= set(warnings)
    assert page.evaluate("window.ran") is None


def test_the_reader_chooses_the_model_shown_in_detail(page):
    clarke = page.locator("[data-name=clarke]")
    assert "noisy" in clarke.inner_text()
    assert "Reading (mmol/L)" in clarke.text_content()
    page.select_option("#model", "banded")
    assert "90% interval" in page.inner_text("[data-name=day]")
    assert page.locator("[data-name=calibration] circle").count() > 0
    page.select_option("#model", "two_classes")
    assert clarke.is_hidden()


def test_the_ranking_sorts_both_ways_with_empty_cells_last(page):
    table = page.get_by_role("region", name="Ranking")
    for expected in (["banded", "noisy", "naive"], ["naive", "noisy", "banded"]):
        table.get_by_role("button", name="RMSE").click()
        assert table.locator("tbody th span").all_inner_texts()[:3] == expected
