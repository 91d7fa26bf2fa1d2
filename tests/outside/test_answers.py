"""Answers as other programs save them, against a forecast whose every value is known."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from glycast import cli
from glycast.api import compare
from glycast.commands.options import parse_changes
from glycast.errors import GlycastError
from glycast.forecast_files import ForecastFile, forecast_path
from glycast.forecasters.outside import Outside
from glycast.outside.questions import all_questions
from glycast.outside.take import take_answers
from glycast.pipeline.standalone import Sitting
from glycast.readers.parsing import limits
from glycast.scoring.provenance import card_of
from glycast.settings import DataSettings, Limits, Settings
from tests.builders import plain_table

HOUR = pd.Timedelta(hours=1)


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    root = tmp_path_factory.mktemp("exam")
    table = plain_table("007", "=1")
    # A sensor's stamps have seconds, which a spreadsheet drops.
    table.assign(time=table["time"] + pd.Timedelta(seconds=17)).to_csv(root / "a.csv", index=False)
    settings = Settings.model_construct(data=DataSettings(path=root / "a.csv"))
    return Sitting.set(settings, root, 15, None).cohort


@pytest.fixture
def answers(cohort):
    asked = all_questions(cohort)
    return asked.assign(forecast=100 + np.arange(len(asked)) / 8)


def taken(cohort, source, **entry):
    take_answers("mine", source, Outside(path="", **entry), cohort)
    file = ForecastFile(forecast_path("mine", cohort.root), cohort.people)
    return [file.read(exam) for exam in cohort.exams()]


def points(forecasts):
    return np.concatenate([forecast.point.ravel() for forecast in forecasts])


def spelt(table, layout):
    return table.assign(origin=table["origin"].dt.strftime(layout))


SAVED = {
    "pandas": lambda t, path: t.to_csv(path),
    "shuffled": lambda t, path: t.sample(frac=1, random_state=0).to_csv(path, index=False),
    "floats for steps": lambda t, path: t.astype({"step": float}).to_csv(path, index=False),
    "write.csv": lambda t, path: t.to_csv(path, quoting=2, index_label=""),
    "write.csv2": lambda t, path: t.to_csv(path, sep=";", decimal=","),
    "readr": lambda t, path: spelt(t, "%Y-%m-%dT%H:%M:%SZ").to_csv(path, index=False),
    "month first": lambda t, path: spelt(t, "%m/%d/%Y %I:%M %p").to_csv(path, encoding="utf-8-sig"),
    "day first": lambda t, path: spelt(t, "%d.%m.%Y %H:%M").to_csv(
        path, sep="\t", encoding="utf-16"
    ),
    "mangled ids": lambda t, path: t.replace({"007": "7", "=1": "'=1"}).to_csv(path),
    "parquet": lambda t, path: t.to_parquet(path),
    "in a zone": lambda t, path: t.assign(
        origin=t["origin"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ).to_parquet(path),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_value_reaches_its_question_however_the_file_was_saved(
    cohort, answers, how, tmp_path
):
    SAVED[how](answers, tmp_path / "answers")
    assert points(taken(cohort, tmp_path / "answers")).tolist() == answers["forecast"].tolist()


def test_the_last_step_may_come_alone_or_joined_on_to_all_the_questions(cohort, answers):
    last = answers["step"] == 3
    for table in (answers[last], answers.assign(forecast=answers["forecast"].where(last))):
        assert points(taken(cohort, table)).tolist() == answers["forecast"][last].tolist()


def test_mmol_is_converted_where_it_is_said_and_refused_where_it_is_not(cohort, answers):
    mmol = answers.assign(forecast=5.0, q05=4.0, p_low=0.25)
    for table, entry in [
        (mmol.rename(columns={"forecast": "forecast (mmol/L)"}), {}),
        (mmol.assign(unit="mmol/l"), {}),
        (mmol, {"unit": "mmol/L"}),
    ]:
        forecast, _ = taken(cohort, table, **entry)
        assert (forecast.point[0, 0], forecast.p_low[0, 0]) == pytest.approx((90.08, 0.25))
        assert {name: each[0, 0] for name, each in forecast.levels.items()} == {"q05": 72.064}
    with pytest.raises(GlycastError, match="look like mmol/L"):
        taken(cohort, mmol)
    with pytest.raises(GlycastError, match="look like mg/dL"):
        taken(cohort, answers, unit="mmol/L")


def test_a_forecast_file_keeps_the_limits_that_its_chances_were_made_for(cohort, answers, tmp_path):
    stored, strict = forecast_path("mine", cohort.root), Limits(low=54, high=250)
    taken(cohort, answers.assign(p_low=0.1), limits=strict)
    taken(cohort, stored.rename(tmp_path / "earlier.parquet"))
    assert ForecastFile(stored, cohort.people).limits == strict


def test_answers_are_clipped_like_any_forecast(cohort, answers):
    answers.loc[:1, "forecast"] = 900, -5
    assert points(taken(cohort, answers))[:2].tolist() == [400, 40]


def test_labels_may_take_the_place_of_values(cohort, answers):
    last = answers[answers["step"] == 3].drop(columns="forecast").assign(label="other")
    last.iloc[0, -1] = "low"
    forecast, _ = taken(cohort, last)
    assert (forecast.event, forecast.label[:2].tolist()) == ("low", ["low", "other"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(index=[4, 5]), r"^2 of [\d,]+ rows are missing.* person 007.* step 2\."),
        (lambda t: pd.concat([t, t[:1]]), r"^1 row is extra.* repeat others"),
        (lambda t: t[t["step"] < 3], "another horizon: the steps end at 2"),
        (lambda t: t[t["step"] == 2], "another horizon"),
        (lambda t: t[t["step"] > 1], "every step from 1 to 3, or step 3 alone"),
        (lambda t: t.assign(step=t["step"] - 1), "Steps count from 1"),
        (lambda t: t.assign(origin=t["origin"] - HOUR), "60 minutes earlier.* time zone"),
        (lambda t: t.assign(origin=t["origin"] + HOUR / 12), "5 minutes later.* shifted row"),
        (lambda t: t.assign(origin=t["origin"] - 15 * HOUR), "exam of another period"),
        (lambda t: t.assign(origin=t["time"]), "target times given as origins"),
        (lambda t: t.assign(origin=t["time"])[t["step"] == 3], "target times given as origins"),
        (lambda t: t[t["person"] == "007"], "Person =1 has no rows"),
        (lambda t: t.replace({"=1": "Jane Doe"}), r"data row \d+ is not in the exam"),
        (lambda t: t.drop(columns="origin"), "no column origin"),
        (lambda t: t.assign(forecast=t["forecast"].mask(t.index == 6)), "empty in 1 .* row 7"),
        (lambda t: t.assign(forecast="soon"), "forecast is not a finite number"),
        (lambda t: t.assign(origin="noon"), "origin is not a time"),
        (lambda t: t.assign(p_low=50), "p_low is not between 0 and 1"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_answers_that_do_not_fit_are_refused_with_the_cause(cohort, answers, change, message):
    with pytest.raises(GlycastError, match=message) as refusal:
        taken(cohort, change(answers))
    assert "Jane" not in str(refusal.value)
    assert not forecast_path("mine", cohort.root).exists()


def test_the_chances_of_any_low_and_any_high_are_kept(cohort, answers, tmp_path, caplog):
    chances = {"p_low": 0.1, "p_any_low": answers["step"] / 10, "p_any_high": 0.5}
    answers.assign(**chances).to_csv(tmp_path / "answers.csv")
    forecast, _ = taken(cohort, tmp_path / "answers.csv")
    assert forecast.p_any_low[0].tolist() == [0.1, 0.2, 0.3]
    assert (forecast.p_low[0, 2], forecast.p_any_high[0, 2], forecast.p_high) == (0.1, 0.5, None)
    assert not caplog.text


def test_a_forecast_file_of_other_data_is_scored_with_a_note(cohort, answers, tmp_path, caplog):
    taken(cohort, answers)
    earlier = forecast_path("mine", cohort.root).rename(tmp_path / "earlier.parquet")
    taken(cohort, earlier)
    assert card_of("mine", cohort.root).notes == {}
    taken(replace(cohort, fingerprint="0123456789abcdef"), earlier)
    (note,) = card_of("mine", cohort.root).notes
    assert "fingerprint of other data" in note
    assert note in caplog.text


@pytest.mark.parametrize(
    ("limit", "kind", "what"),
    [
        ("FILE_BYTES", "csv", "bytes"),
        ("UNPACKED_BYTES", "xlsx", "unpacked bytes"),
        *(("TABLE_ROWS", kind, "rows") for kind in ("csv", "parquet", "frame")),
    ],
)
def test_answers_over_a_limit_are_refused(
    cohort, answers, tmp_path, monkeypatch, limit, kind, what
):
    source = answers[:200]
    if kind != "frame":
        save = {"csv": source.to_csv, "xlsx": source.to_excel, "parquet": source.to_parquet}[kind]
        save(source := tmp_path / f"answers.{kind}")
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(GlycastError, match=rf"{what}: [\d,]+ is over the limit of 100"):
        taken(cohort, source)


@pytest.mark.parametrize("sampling", ["exam.every=7", "exam.at=23:00"])
def test_the_rules_flags_score_answers_to_a_sampled_exam_of_two_cohorts(
    tmp_path, monkeypatch, sampling
):
    monkeypatch.chdir(tmp_path)
    table = plain_table("north", "south", slots=2000)
    for name, rows in table.groupby("person"):
        (tmp_path / name).mkdir()
        rows.assign(person="007").to_csv(f"{name}/readings.csv", index=False)
    cli.main(["exam", "north", "south", "--out", "exam", "--set", sampling])
    asked = pd.read_csv("exam/questions.csv")
    assert set(asked["person"]) == {"north/007", "south/007"}
    asked.assign(forecast=np.where(asked["person"] == "north/007", 0, 900)).to_csv("answers.csv")
    flags = re.findall(r"--set (\S+)", (tmp_path / "exam/README.md").read_text())
    cohorts, settings = {"north": "north", "south": "south"}, dict(parse_changes(flags))
    result = compare(cohorts, [], {"mine": "answers.csv"}, settings=settings)
    scores = result.tables["by_person"].query("step == 6")
    assert scores["person"].tolist() == ["north/007", "south/007"]
    assert np.sign(scores["mean_error"]).tolist() == [-1, 1]
