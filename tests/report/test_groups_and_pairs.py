"""What the report says from `pairs.csv` and `by_group.csv`, whose rows are given here by hand."""

import html
import re
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest

from glycast.forecasts import Forecast
from glycast.report.comparisons import comparison_figures
from glycast.report.contents import ReportContents
from glycast.report.outputs import closing_words, ranking_markdown
from glycast.report.page import render_page
from glycast.report.paper.scores import groups_table, lead_times, results_table
from glycast.report.results import Results
from glycast.report.tables import SKILL, Tabulator
from glycast.report.verdict import lead, verdict
from glycast.scoring.results import read_results
from glycast.timeline.store import Cohort
from stages import evaluate
from tests.builders import wavy_timeline
from tests.scoring.projects import build_project, naive

BIASES = {"naive": 0, "second": 30, "third": 60}
SMALL = "<i>small|</i>"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    models = {
        name: lambda exam, bias=bias: Forecast(naive(exam).point + bias)
        for name, bias in BIASES.items()
    }
    people = [wavy_timeline(900, seed=n, person=f"p{n}") for n in range(8)]
    with chdir(folder := tmp_path_factory.mktemp("project")):
        build_project(people, models, horizon=12, compare={"reference": "third"})
        evaluate.main()
    return folder


def tabulator_with(root, unit="mg/dL", **given):
    tables = read_results(root / "metrics") | given
    return Tabulator(Results(Cohort.load(root), tables), unit)


def pairs(p_second, p_third):
    """The pair of the first two is stored the other way round."""
    columns = ["model", "rival", "difference", "low", "high", "wins", "p_value", "p_holm"]
    rows = [
        ("second", "naive", 9.008, 1.8016, 18.016, 0, 0.02, p_second),
        ("naive", "third", -30, -40, -20, 8, 0.0001, p_third),
        ("second", "third", -21, -30, -10, 8, 0.0001, 0.0003),
    ]
    return pd.DataFrame(rows, columns=columns)


def by_group():
    rows = [
        {"model": model, "by": "cohort", "group": group, "people": people, "minutes": minutes}
        | {
            "rmse": (rmse := base + bias + minutes / 100),
            "rmse_low": rmse - 1,
            "rmse_high": rmse + 2,
        }
        for model, bias in BIASES.items()
        for group, people, base in [("north", 3, 10), ("south", 3, 20), (SMALL, 2, np.nan)]
        for minutes in (30, 60)
    ]
    return pd.DataFrame(rows)


def everywhere(tabulator):
    page = render_page(ReportContents.gather(tabulator.results, "naive"), tabulator.unit, {}, [])
    return page, ranking_markdown(tabulator), closing_words(tabulator)


@pytest.mark.parametrize(
    ("p_values", "headline", "ending"),
    [
        ((0.04, 0.001), "Yes, it beats second", "It beats every other model too."),
        (
            (0.06, 0.001),
            "It could be chance",
            "apart from second. Without the correction, it would beat that model.",
        ),
        (
            (0.04, 0.2),
            "Yes, it beats second",
            "apart from third. Without the correction, it would beat that model.",
        ),
        (
            (0.3, 0.2),
            "It could be chance",
            "second, third. Without the correction, it would beat 2 of those 2.",
        ),
    ],
)
def test_the_headline_is_about_the_runner_up_and_names_the_models_level_with_the_best(
    root, p_values, headline, ending
):
    finding = lead(tabulator_with(root, pairs=pairs(*p_values)))
    assert finding.headline == headline
    assert finding.detail.endswith(ending)


@pytest.mark.parametrize(("p_holm", "differs"), [(0.2, True), (0.001, False)])
def test_the_finding_on_the_reference_says_when_the_test_of_all_pairs_differs(
    root, p_holm, differs
):
    tabulator = tabulator_with(root, pairs=pairs(0.3, p_holm))
    assert verdict(tabulator)[2].headline.startswith("Yes")
    for text in everywhere(tabulator):
        assert ("does not confirm it" in text) == differs


def test_a_skill_that_rounds_to_zero_has_no_sign(root):
    shown = [tabulator_with(root).show(skill, SKILL) for skill in (-0.0004, 0.0004, -0.0006)]
    assert shown == ["0.0%", "0.0%", "-0.1%"]


def test_every_ranking_gives_the_lead_over_the_runner_up_in_the_reports_unit(root):
    tabulator = tabulator_with(root, "mmol/L", pairs=pairs(0.06, 0.001))
    words = "naive leads the runner-up, second, by 0.500 mmol/L (95% interval 0.100 to 1.000), "
    for text in everywhere(tabulator):
        assert f"{words}and wins for 8 of 8 people" in html.unescape(text)
        assert "p = 0.020, and p = 0.060 once corrected" in text
        assert "Against the reference, third" in text


def test_every_ranking_has_each_cohorts_rmse_beside_the_pooled_one(root):
    page, markdown, printed = everywhere(tabulator_with(root, by_group=by_group()))
    assert "<i>small" not in page
    assert "(north 10.60, south 20.60, &lt;i&gt;small|&lt;/i&gt; no score)" in page
    assert "40.60 <small>(39.60 to 42.60)</small>" in page
    assert r"RMSE, \<i\>small\|\</i\> (n=2) | Skill" in markdown
    assert re.search(r"\n\| second \| [^|]+ \| 40.60 \| 50.60 \| \N{EN DASH} \|", markdown)
    assert re.search(r"\nsecond +[\d.]+ +40.60 +50.60 +\N{EN DASH} ", printed)


def test_the_papers_tables_give_both_lead_times_and_only_a_count_for_a_small_group(root):
    tabulator = tabulator_with(root, by_group=by_group())
    assert lead_times(tabulator.results) == [30, 60]
    results = results_table(tabulator).numbers.set_index(["model", "minutes"])
    by_person = pd.read_csv(root / "metrics/by_person.csv").groupby(["model", "minutes"])["rmse"]
    np.testing.assert_allclose(results["rmse"], by_person.mean()[results.index], rtol=1e-5)
    assert results.loc["second", "rmse:north"].tolist() == [40.3, 40.6]

    groups = groups_table(tabulator)
    assert len(groups.numbers) == 2 * 2 * 3 + 1
    assert groups.numbers.iloc[-1].dropna().to_dict() == {
        "by": "cohort",
        "group": SMALL,
        "people": 2,
    }
    assert str(groups.shown.rows[-1][0]) == f"cohort: {SMALL}, 2 people, too few to score"


def test_the_figure_of_lead_times_has_a_chart_for_each_cohort_that_is_scored(root):
    results = tabulator_with(root, by_group=by_group()).results
    _, north, south = comparison_figures(results, "naive")["lead_time"].charts
    assert (north.y.label, south.y.label) == ("RMSE, north", "RMSE, south")
    assert {layer.model: layer.y[-1] for layer in south.layers}["second"] == 50.6
