import io
import re
import shutil
import subprocess
from contextlib import chdir
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import read_json, write_csv, write_json
from glycast.pipeline.report import figure
from glycast.scoring.results import read_results
from glycast.settings import load_settings
from stages import clarke_plot, evaluate, report
from tests.builders import wavy_timeline
from tests.scoring.projects import TRAITS, build_project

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
        warnings = [f"odd file {IDS[0]}", *(f"warning number {n}" for n in range(40))]
        repairs = {"merged": {"glucose": {"duplicate": 12}}, "flagged": {"glucose": {"odd": 3}}}
        write_json(paths.METRICS / "data.json", {"warnings": warnings, "people": {"007": repairs}})
        card = {"kind": "lasso", "notes": {"no meals": IDS, "no insulin": ["007"]}}
        write_json(paths.MODELS / "noisy/model.json", card | {"clipped": {"=1+1": 2, "007": 0}})
        card = {"kind": "naive", "settings": {"protocol": "personal"}}
        card["traits"] = TRAITS | {"protocol": "none"}
        write_json(paths.MODELS / "naive/model.json", card)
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
    assert "Person 007," in figure(settings, project, "day", person="007").texts[-2].get_text()
    with pytest.raises(GlycastError, match=r"no figure for noisy called 'calibration': .*clarke, "):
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
    page.select_option("#person", IDS[0])
    assert IDS[0] in page.inner_text("[data-name=profile]")
    warnings = page.locator("#data li").all_inner_texts()
    assert {f"odd file {IDS[0]}", "noisy: no meals (all 3 people)"} <= set(warnings)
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


def cells(page, table):
    rows = page.get_by_role("region", name=table, exact=True).locator("tbody tr")
    return [text.split("\t") for text in rows.all_inner_texts()]


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()


def test_a_models_worst_person_comes_first_and_a_click_shows_their_day(page, project):
    scores = read_results(project / "metrics")["by_person"].query("model == 'naive' and step == 6")
    errors = scores.set_index("person")["rmse"].sort_values(ascending=False) / 18.016
    page.select_option("#model", "naive")
    listed = {person: float(rmse) for person, rmse, *_ in cells(page, "Errors by person")}
    assert list(listed) == list(errors.index)
    assert listed == pytest.approx(errors.to_dict(), abs=0.001)

    day, forecasts = page.locator("[data-name=day]"), set()
    for row, person in zip(page.locator("#people tbody tr").all(), listed, strict=True):
        row.click()
        assert page.input_value("#person") == person
        assert f"Person {person}, on the day" in day.inner_text()
        tips = day.locator("title").all_text_contents()
        forecasts.add(tuple(tip for tip in tips if tip.startswith("Forecast")))
        # The naive forecast for 12:30 is the reading at 12:00.
        [reading] = re.findall(r"Reading: Glucose ([\d.]+) mmol/L, at 12:00", "\n".join(tips))
        [forecast] = re.findall(r"Forecast: Glucose ([\d.]+) mmol/L, at 12:30", "\n".join(tips))
        assert float(forecast) == pytest.approx(float(reading), abs=0.035)
    assert len(forecasts) == 3
    tips = page.locator("[data-name=spread] title").all_text_contents()
    assert f"Person {errors.index[0]}: naive, RMSE {errors.iloc[0]:.4g} mmol/L" in tips


def test_figures_and_tables_download_with_their_marks(page):
    sources = page.locator("figure:visible, table:visible, .scores:visible")
    assert sources.count() == page.locator(".downloads:visible").count()
    button = page.locator("[data-name=clarke]").get_by_role
    drawing = ElementTree.fromstring(downloaded(page, button("button", name="SVG")))
    for words in ("Clarke error grid: noisy", "Simulated data", "Reading (mmol/L)"):
        assert words in " ".join(drawing.itertext())
    picture = Image.open(io.BytesIO(downloaded(page, button("button", name="PNG")))).convert("RGB")
    assert (6, 44, 82) in {colour for _, colour in picture.getcolors(10**6)}  # the densest cell

    table = pd.read_csv(io.BytesIO(downloaded(page, page.locator("#data .downloads button").first)))
    assert table["Person"].tolist() == [IDS[0], "'=1+1", "007"]
    assert table["simulated"].all()
    ranking = pd.read_csv(io.BytesIO(downloaded(page, page.locator(".downloads button").first)))
    assert ranking["Model"][0] == "banded"
    assert re.fullmatch(r"\([\d.]+ to [\d.]+\)", ranking["RMSE (mmol/L), detail"][0])


def test_after_back_the_menus_and_the_page_agree(page, project):
    def chosen():
        menus = page.input_value("#model"), page.input_value("#person")
        shown = re.search(r"(?s): (\w+),.*Person (\S+), on", page.inner_text("[data-name=day]"))
        assert shown.groups() == menus
        return menus

    page.select_option("#person", "007")
    page.get_by_role("link", name="Data").click()
    page.select_option("#model", "banded")
    page.go_back()
    assert chosen() == ("banded", "007")
    page.goto((project / "reports/figures/clarke.png").as_uri())
    page.go_back()
    assert chosen() == ("banded", "007")


def test_using_a_menu_does_not_scroll_the_page(page):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.get_by_role("link", name="In detail").click()
    before, box = page.evaluate("scrollY"), page.locator("#model").bounding_box()
    page.mouse.click(box["x"] + 10, box["y"] + 10)
    page.keyboard.press("Escape")
    page.focus("#person")
    assert page.evaluate("scrollY") == before > 0


def test_print_keeps_every_column_warning_colour_and_the_ends_of_wide_figures(page):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler-utils is not installed")
    page.set_viewport_size({"width": 1600, "height": 900})
    ranking = page.get_by_role("region", name="Ranking")
    false_alarms = ranking.locator("tbody tr > :last-child").all_inner_texts()
    pdf = page.pdf(format="A4")  # without backgrounds, as a browser prints by default
    text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=pdf).decode()
    for number in false_alarms:
        assert re.search(rf"%.* {number}\n", text)
    assert "warning number 39" in text
    whole_days = page.locator("[data-name=day] > svg, [data-name=profile] > svg").count()
    assert len(re.findall(r"18 +21 +24\n", text)) == whole_days

    # The key of the daily profile's median follows the word "75th".
    words = subprocess.check_output(["pdftotext", "-bbox", "-", "-"], input=pdf).decode()
    word = re.search(r'yMin="(\d+)\S* xMax="(\d+)[^>]*>75th<', words)
    sheet = words[: word.start()].count("<page ")
    crop = f"-f {sheet} -l {sheet} -r 216 -x {3 * int(word[2])} -y {3 * int(word[1])} -W 75 -H 36"
    key = subprocess.check_output(["pdftoppm", "-png", *crop.split(), "-"], input=pdf)
    assert (0, 114, 178) in {colour for _, colour in Image.open(io.BytesIO(key)).getcolors(10**4)}


def test_the_page_says_whose_data_was_repaired_and_whom_a_warning_concerns(page):
    assert cells(page, "Repairs") == [
        ["Flagged", "3", "odd", "007 (3)"],
        ["Merged", "12", "duplicate", "007 (12)"],
    ]
    person, _, _, merged, dropped, flagged, _, _, mean, *_ = cells(page, "People")[-1]
    assert (person, merged, dropped, flagged) == ("007", "12", "0", "3")
    assert re.fullmatch(r"\d+\.\d", mean)
    warnings = page.inner_text("#data ul")
    assert "noisy: no insulin (person 007)" in warnings
    assert "clipped to the sensor's range (person =1+1)" in warnings
    page.select_option("#model", "naive")
    assert "protocol\nno fit" in page.inner_text("#made")
