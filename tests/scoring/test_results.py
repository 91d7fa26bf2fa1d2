import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import root_mean_squared_error

from glycast import paths
from glycast.files import read_json, write_json
from glycast.report.terms import Terms
from glycast.scoring import cache
from glycast.scoring.intervals import paired_difference
from glycast.scoring.results import answers, read_results, score_cohort
from glycast.scoring.seeds import rmse_by_seed
from glycast.scoring.tables import COLUMNS
from glycast.settings import CompareSettings, EventSettings
from glycast.timeline.store import Cohort
from stages import evaluate
from tests.builders import wavy_timeline
from tests.scoring.projects import TRAITS, banded, build_project, naive, noisy, store


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def people(*names):
    return [wavy_timeline(1500 + 900 * n, seed=n, person=name) for n, name in enumerate(names)]


def evaluated():
    evaluate.main()
    return read_json(paths.METRICS / "metrics.json"), read_results()


def test_rmse_is_averaged_over_people_and_zones_over_rows():
    exams = build_project(people("a", "b"), {"naive": naive})
    metrics, tables = evaluated()
    pairs = [np.stack([exam.targets[:, -1], naive(exam).point[:, -1]]) for exam in exams]
    pairs = [pair[:, ~np.isnan(pair[0])] for pair in pairs]
    r, p = np.hstack(pairs)
    zone_a = 100 * np.mean((abs(p - r) <= r / 5) | ((r <= 70) & (p <= 70)))
    expected = {"rmse": np.mean([root_mean_squared_error(*pair) for pair in pairs])}
    for name, value in (expected | {"clarke_a": zone_a}).items():
        assert metrics["naive"][name] == round(value, 2)
        assert tables["by_step"][name].iloc[-1] == pytest.approx(value, rel=1e-5)


def test_every_model_has_the_same_keys_at_any_horizon_and_every_null_a_reason():
    keys = set()
    for horizon in (1, 12):
        build_project(people("a"), horizon=horizon)
        metrics, tables = evaluated()
        keys |= {tuple(entry) for entry in metrics.values()}
        summary = tables["summary"]
        assert (summary["value"].isna() == summary["reason"].notna()).all()
        assert summary.groupby("model")["score"].agg(tuple).nunique() == 1
    assert len(keys) == 1
    assert metrics["five_classes"]["rmse"] is None


def test_a_person_without_lows_is_left_out_of_the_average_with_a_reason():
    first, second = people("a", "b")
    build_project([first, replace(second, glucose=np.maximum(second.glucose, 90))])
    _, tables = evaluated()
    assert set(tables["summary"].query("score == 'mcc_low'")["people"]) == {1}
    assert set(tables["undefined"].query("score == 'mcc_low'")["person"]) == {"b"}


def test_marks_reach_every_file_and_ids_stay_text():
    names = ["007", "NA", "=1+1", 'a,"b"']
    build_project(people(*names), {"012": noisy, "naive": naive}, simulated=True)
    metrics, tables = evaluated()
    assert metrics["012"]["simulated"]
    assert read_json(paths.METRICS / "events.json")["012"]["simulated"]
    assert all(list(tables[name]) == [*COLUMNS[name], "simulated"] for name in COLUMNS)
    assert list(tables["by_person"]["person"].unique()) == names
    assert list(tables["comparison"]["model"]) == ["012", "naive"]
    assert ",=1+1" not in (paths.METRICS / "by_person.csv").read_text()


def test_a_reference_outside_train_gives_null():
    build_project(people("a"), {"noisy": noisy, "naive": naive}, train=["noisy"])
    metrics, tables = evaluated()
    assert list(metrics) == ["noisy"]
    assert metrics["noisy"]["skill"] is None
    assert metrics["noisy"]["theil_u"] > 0
    assert "not in `train`" in tables["comparison"]["reason"][0]


def test_a_models_notes_and_clipping_are_shown():
    build_project(people("a", "b"), {"naive": naive})
    card = {"clipped": {"a": 3, "b": 0}, "notes": {"ran out of steps": ["a", "b"]}}
    write_json(paths.MODELS / "naive" / "model.json", card)
    assert evaluated()[1]["notes"][["note", "people"]].to_numpy().tolist() == [
        ["ran out of steps", 2],
        ["3 forecast value(s) clipped to the sensor's range", 1],
    ]


def test_chances_made_for_another_limit_are_not_scored_and_it_says_so(capsys):
    build_project(people("a"), {"banded": banded}, exam={"limits": {"low": 54}})
    _, tables = evaluated()
    defined = set(tables["summary"].dropna(subset="value")["score"])
    assert {"brier_low", "brier_high"} & defined == {"brier_high"}
    assert dict(tables["alarms"][["kind", "signal"]].to_numpy()) == {
        "low": "forecast",
        "high": "chance",
    }
    assert tables["notes"]["note"].str.contains("p_low is not scored.* 70 .* 54").any()
    assert "p_low is not scored" in capsys.readouterr().err


def test_scores_are_the_mean_over_seeds_and_the_test_includes_their_spread():
    runs = {f"run{spread}": partial(noisy, spread=spread) for spread in (8, 10, 15)}
    exams = build_project(people(*"abcde"), {"naive": naive, **runs, "seeded": runs["run8"]})
    write_json(paths.MODELS / "seeded/model.json", {"traits": TRAITS, "seeds": [8, 10, 15]})
    for seed in (10, 15):
        store(paths.MODELS / f"seeded/seeds/{seed}.parquet", exams, partial(noisy, spread=seed))
    write_json(paths.MODELS / "naive/model.json", {"traits": TRAITS | {"protocol": "none"}})
    _, tables = evaluated()

    values = tables["summary"].pivot(index="score", columns="model", values="value")
    np.testing.assert_allclose(values["seeded"], values[list(runs)].mean(axis=1), rtol=2e-5)
    seeded, single = (tables["comparison"].set_index("model").loc[n] for n in ("seeded", "run8"))
    by_seed = [rmse_by_seed(tables["by_person"], name) for name in ("seeded", "naive")]
    assert [each.shape for each in by_seed] == [(3, 5), (1, 5)]
    assert seeded["p_value"] == pytest.approx(paired_difference(*by_seed).p_value, rel=1e-3)
    assert seeded["p_value"] > 100 * single["p_value"]
    assert (seeded["seeds"], pd.isna(seeded["reason"])) == (3, True)
    assert "speaks for that seed" in single["reason"]


def test_the_comparison_says_how_each_model_sat_the_exam():
    build_project(people("a"), dict.fromkeys(["naive", "cut", "outside"], naive))
    traits = {"protocol": "pooled", "online": True, "inputs": ["glucose", "carbs"], "audited": True}
    kinds = {"max_rows is 5": "budget", "it peeks": "leak"}
    card = {"traits": traits, "notes": {note: ["a"] for note in kinds}, "note_kinds": kinds}
    write_json(paths.MODELS / "cut/model.json", card)
    (paths.MODELS / "outside/model.json").unlink()
    _, tables = evaluated()
    facts = ["protocol", "online", "inputs", "budget_reached", "leaked", "audited", "period"]
    assert tables["comparison"][facts].fillna("").to_numpy().tolist() == [
        ["personal", False, "glucose", False, False, True, "test"],
        ["pooled", True, "glucose carbs", True, True, True, "test"],
        ["", "", "", False, False, False, "test"],
    ]
    assert tables["notes"].query("model == 'outside'")["note"].item().startswith("not audited")


def test_a_models_terms_count_the_people_it_was_pretrained_on():
    build_project(people("a", "b", "c"), dict.fromkeys(["naive", "shipped"], naive))
    card = {"traits": TRAITS | {"protocol": "none"}, "notes": {"seen": ["a", "c"]}}
    card["note_kinds"] = {"seen": "pretrained_on"}
    write_json(paths.MODELS / "shipped/model.json", card)
    _, tables = evaluated()
    terms = [Terms.of(row) for row in tables["comparison"].to_dict("records")]
    assert [(str(each), each.cautions) for each in terms] == [
        ("personal, not online; inputs: glucose", ""),
        ("no fit, not online; inputs: glucose", "pre-trained on 2 of these people"),
    ]


def test_forecasts_in_memory_score_as_stored_ones_do():
    build_project(people("a", "b"))
    cohort, settings = Cohort.load(), (EventSettings(), CompareSettings(reference="naive"), 0)
    stored = answers(cohort, ["naive", "banded", "two_classes"])
    ours, theirs = (score_cohort(cohort, each, *settings) for each in (stored, list(stored)))
    for name in COLUMNS:
        pd.testing.assert_frame_equal(ours[name], theirs[name], check_exact=True)


def test_the_files_do_not_depend_on_the_number_of_workers(monkeypatch):
    cohort = [wavy_timeline(400, seed=seed, person=f"p{seed}") for seed in range(33)]
    build_project(cohort, {"noisy": noisy, "naive": naive}, horizon=2)
    written = []
    for workers in "12":
        monkeypatch.setenv("GLYCAST_WORKERS", workers)
        evaluate.main()
        written.append({path: path.read_bytes() for path in paths.METRICS.iterdir()})
        shutil.rmtree(cache.FOLDER)
    assert written[0] == written[1]
