"""What the page, `ranking.md` and the printed ranking must all say."""

import html
import re
from dataclasses import replace

import pandas as pd
import pytest

from glycast import paths
from glycast.files import write_json
from glycast.report import contents
from glycast.report.contents import ReportContents
from glycast.report.day import ScoredDay
from glycast.report.outputs import closing_words, ranking_markdown
from glycast.report.page import render_page
from glycast.report.paper.scores import results_table
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.scoring.results import read_results
from glycast.timeline.exam import set_exam
from glycast.timeline.store import Cohort
from stages import evaluate
from tests.builders import wavy_timeline
from tests.scoring.projects import banded, build_project, last_step, naive, noisy

RICH = {"protocol": "pooled", "online": True, "inputs": ["glucose", "carbs"], "audited": True}
OUTSIDE = {"protocol": None, "online": None, "inputs": None, "audited": False}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results_of(models, cards=(), **params):
    build_project([wavy_timeline(3000, seed=n, person=f"p{n}") for n in (0, 1)], models, **params)
    for name, card in dict(cards).items():
        write_json(paths.MODELS / name / "model.json", card)
    evaluate.main()
    return Results(Cohort.load(), read_results())


def rankings(results, unit="mg/dL"):
    tabulator = Tabulator(results, unit)
    page = render_page(ReportContents.gather(results, results.choose(None)), unit, {}, [])
    return html.unescape(page), ranking_markdown(tabulator), closing_words(tabulator)


def test_every_ranking_shows_each_models_terms_and_one_line_names_the_budgets():
    cut = {"traits": RICH, "notes": {"budget reached: max_rows is 5": ["p0"]}}
    results = results_of(
        dict.fromkeys(["naive", "rich", "more"], naive), {"rich": cut, "more": cut}
    )
    page, markdown, printed = rankings(results)
    assert (
        "rich</span><small>pooled, learns online; inputs: glucose, carbs; budget reached<" in page
    )
    assert re.search(r"\| rich \|.*\| pooled \| yes \| reached \| glucose carbs \|", markdown)
    assert re.search(r"\nrich .* pooled +yes +reached +glucose carbs\n", printed)
    assert re.search(r"\nnaive .* personal +no +within +glucose\n", printed)
    assert re.findall(r"Budgets reached.*: (.*)", printed) == ["rich, more."]


@pytest.mark.parametrize(
    ("model", "card", "words"),
    [
        (naive, {"traits": OUTSIDE}, "not audited"),
        (
            naive,
            {"traits": RICH, "notes": {"peeks": ["p0"]}, "note_kinds": {"peeks": "leak"}},
            "leak:",
        ),
        (banded, {"traits": RICH}, "too good to be true"),
    ],
)
def test_every_ranking_marks_a_doubtful_model_and_no_other(model, card, words):
    results = results_of({"naive": naive, "mine": model}, {"mine": card})
    page, markdown, printed = rankings(results)
    assert re.findall(rf'(\w+)</span><small class="flag">{words}', page) == ["mine"]
    assert re.findall(rf"\n\| (\w+) \|.*{words}", markdown) == ["mine"]
    assert re.findall(rf"Caution, (\w+): {words}", printed) == ["mine"]
    assert ("Is the lead real? Suspect a leak" in printed) == (words != "not audited")


@pytest.mark.parametrize("period", ["test", "validation"])
def test_every_ranking_names_its_period(period):
    results = results_of({"naive": naive}, exam={"period": period})
    assert all(f"{period} period" in text for text in rankings(results))
    unmarked = [path for path in paths.METRICS.iterdir() if "validation" not in path.read_text()]
    assert len(unmarked) == (0 if period == "validation" else len([*paths.METRICS.iterdir()]))


def test_the_exams_limits_are_in_the_labels_in_the_reports_unit():
    results = results_of({"naive": naive}, exam={"limits": {"low": 80, "high": 162}})
    page, markdown, _ = rankings(results, "mmol/L")
    for label in ("MCC low (<4.4)", "MCC high (>9.0)", "Lows caught early (<4.4)", "under 4.4"):
        assert label in page
        assert label in markdown
    assert "over 162 mg/dL (9.0 mmol/L)" in page
    assert "under 70" not in page


def test_the_headline_is_the_early_share_with_the_false_alarms_that_it_had():
    results = results_of({"naive": naive})
    scores, (_, markdown, _) = results.scores["naive"], rankings(results)
    caught, false = (scores[f"alarm_low_early_{name}"] for name in ("caught", "false_per_day"))
    assert f"{caught:.0%} at least 15 min ahead" in markdown
    assert f"with {false:.2f} false alarms a day. The alarm's threshold was chosen on" in markdown
    assert "was chosen on the other" in markdown


def test_the_last_step_alone_gets_every_figure_that_its_columns_allow():
    results = results_of({"naive": naive, "whole": banded, "last": last_step})
    gathered = ReportContents.gather(results, "last")
    figures = gathered.by_model
    assert figures["last"].keys() == figures["whole"].keys()
    bands = [layer.label for layer in gathered.chosen_figures()["day"].charts[0].layers]
    assert [label for label in bands if "interval" in label] == ["90% interval"]
    lacking = {name for name in results.scores["whole"] if not results.has("last", name)}
    lacking -= {name for name in lacking if not results.has("whole", name)}
    assert lacking == {"coverage_50", "width_50", "pinball", "brier_high"}


def test_the_page_holds_cg_ega_as_the_summary_has_it():
    results = results_of({"naive": naive})
    table = re.search(r'(?s)aria-label="CG-EGA".*?</table>', rankings(results)[0])[0]
    shares = [value for name, value in results.scores["naive"].items() if "cg_ega" in name]
    assert re.findall(r">([\d.]+)%<", table) == [f"{share:.1f}" for share in shares]


def test_metrics_from_before_the_newer_scores_still_give_a_ranking():
    tables = results_of({"naive": naive}).tables
    tables["comparison"] = tables["comparison"].loc[:, :"reason"]
    tables["alarms"] = tables["alarms"].drop(columns="caught_early")
    tables["summary"] = tables["summary"].query("~score.str.contains('early|cg_ega|^limit')")
    tables = {name: table for name, table in tables.items() if name not in ("pairs", "by_group")}
    _, markdown, _ = rankings(Results(Cohort.load(), tables))
    assert "| unknown | unknown | unknown | unknown |" in markdown


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"pretrained_on": 2}, "pre-trained on 2 of these people"),
        ({"fitted_elsewhere": True, "seen_people": 0}, "fitted elsewhere; has seen 0 of these"),
        ({"fitted_elsewhere": True, "seen_people": 1}, "fitted elsewhere; has seen 1 of these"),
        ({"protocol": "leave_one_out", "groups": "cohort"}, "one cohort left out at a time"),
    ],
)
def test_every_ranking_says_what_a_model_had_seen_of_these_people(facts, words):
    tables = results_of({"naive": naive}).tables
    tables["comparison"] = tables["comparison"].assign(**facts)
    results = Results(Cohort.load(), tables)
    page, markdown, printed = rankings(results)
    assert words in re.search(r'(?s)aria-label="Ranking".*?</table>', page)[0]
    assert re.search(rf"\n\| naive \|.*{words}", markdown)
    assert re.search(rf"\n(Caution, )?naive.*{words}", printed)
    assert words in " ".join(results.terms["naive"].columns()) + results.terms["naive"].cautions
    assert words in results_table(Tabulator(results, "mg/dL")).notes[-1]


def test_a_page_without_room_for_every_day_holds_each_models_worst_person(monkeypatch):
    monkeypatch.setattr(contents, "MOST_DAY_LINES", 0)
    people = [wavy_timeline(600, seed=n, person=f"p{n}") for n in range(7)]
    build_project(people, {"naive": naive, "noisy": noisy})
    evaluate.main()
    gathered = ReportContents.gather(Results(Cohort.load(), read_results()), "naive")
    last = pd.read_csv("metrics/by_person.csv").query("step == 6")
    worst = last.loc[last.groupby("model")["rmse"].idxmax(), "person"]
    assert {gathered.person, *worst} <= gathered.days.keys()
    assert len(gathered.days) == 3


def test_every_ranking_says_when_the_exam_asks_only_some_origins():
    results = results_of({"naive": naive})
    sampled = Results(replace(results.cohort, at="23:00"), results.tables)
    notes = results_table(Tabulator(sampled, "mg/dL")).notes
    assert all("asked once a day, at 23:00" in text for text in (*rankings(sampled), notes[0]))


@pytest.mark.parametrize(("every", "kinds"), [(1, ["band", "line"]), (12, ["line", "dots"])])
def test_forecasts_that_are_too_far_apart_to_join_are_drawn_as_dots(every, kinds):
    exam = set_exam(wavy_timeline(3000), 6)
    exam = replace(exam, origins=exam.origins[::every], targets=exam.targets[::every])
    day = ScoredDay.of(exam)
    assert [layer.kind for layer in day.forecast_layers(day.select(last_step(exam)))] == kinds
