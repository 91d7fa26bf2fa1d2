from pathlib import Path

import pandas as pd
import pytest

from glycast.errors import GlycastError
from glycast.files import write_csv
from glycast.scoring.events import KINDS
from glycast.scoring.tables import COLUMNS
from glycast.settings import Settings
from glycast.studies.claims import judge_claims
from glycast.studies.definition import SOURCES, Study, StudyTable, find_study, load_study
from glycast.studies.experiments import Run, plan_experiments
from glycast.studies.figures import table_figure
from glycast.studies.outputs import StudyWriter
from glycast.studies.results import Result
from glycast.studies.tables import OURS, markdown, summarise

SEEDS = [Run("all", {"model": "m", "seed": seed}, f"m{seed}") for seed in "01"]


def table_of(**fields):
    return StudyTable(
        **{"title": "T", "comparisons": ["all"], "rows": ["model"], "scores": ["rmse"]} | fields
    )


def errors(*rows):
    return [dict(zip(("model", "person", "minutes", "rmse"), row, strict=True)) for row in rows]


@pytest.mark.parametrize(("spread", "text"), [("seed", "17.00 ± 2.83"), ("person", "17.00 ± 8.49")])
def test_a_cell_is_the_mean_over_people_and_seeds(made_up_result, spread, text):
    rows = errors(
        ("m0", "a", 30, 10), ("m1", "a", 30, 12), ("m0", "b", 30, 20), ("m1", "b", 30, 26)
    )
    cells = summarise(table_of(spread=spread), [made_up_result(SEEDS, by_person=rows)])
    assert cells[["text", "people"]].to_numpy().tolist() == [[text, 2]]


def test_a_lead_time_is_read_from_the_shortest_horizon_that_reaches_it(made_up_result):
    long = errors(("m0", "a", 30, 2), ("m0", "a", 60, 3))
    results = [
        made_up_result(SEEDS[:1], horizon=12, by_person=long),
        made_up_result(SEEDS[:1], by_person=errors(("m0", "a", 30, 1))),
    ]
    cells = summarise(table_of(columns=["minutes"]), results)
    assert dict(zip(cells["minutes"], cells["value"], strict=True)) == {"30": 1, "60": 3}
    assert markdown(table_of(columns=["minutes"]), cells).endswith("| m | 1.00 | 3.00 |")
    with pytest.raises(GlycastError, match="would mix different results"):
        summarise(table_of(), results[:1])


def test_all_events_pools_a_persons_counts_and_warning_times_pool_everyones(made_up_result):
    events = [
        {"model": "m0", "person": "a", "kind": kind, "real": real, "predicted": 4, "matched": 1}
        for kind, real in (("low", 1), ("high", 3))
    ]
    times = [
        {"model": "m0", "kind": "low", "minutes": m, "events": n} for m, n in ((5, 3), (30, 2))
    ]
    table = table_of(rows=["kind"], scores=["recall", "precision", "warning_q50", "warning_q75"])
    cells = summarise(table, [made_up_result(SEEDS, events=events, warning_times=times)])
    assert list(zip(cells["kind"], cells["value"], strict=True)) == [
        ("all", 0.5),
        ("all", 0.25),
        ("low", 5),
        ("low", 30),
    ]


def test_published_figures_stand_beside_ours_as_printed_and_ids_stay_text(made_up_result):
    table = table_of(rows=["person"], published={"X": "person, rmse\n007, 8.504\n540, 1 ± 0.1"})
    rows = errors(("m0", "007", 30, 10), ("m0", "a|<b>", 30, 20))
    lines = markdown(table, summarise(table, [made_up_result(SEEDS, by_person=rows)])).splitlines()
    assert lines[0] == "| person | RMSE (mg/dL) | *RMSE (mg/dL), published* |"
    assert lines[2:] == [
        "| 007 | 10.00 | 8.504 |",
        "| a\\|\\<b\\> | 20.00 | \N{EN DASH} |",
        "| 540 | \N{EN DASH} | 1 ± 0.1 |",
    ]


def test_a_table_whose_runs_were_left_out_says_so():
    assert "no figure" in markdown(table_of(), summarise(table_of(), []))


def test_each_output_carries_the_marks_of_the_experiments_in_it(made_up_result, tmp_path):
    rows = errors(("m0", "a", 30, 1))
    results = [
        made_up_result([Run(name, {"model": "m"}, "m0")], simulated=True, leak=leak, by_person=rows)
        for name, leak in (("all", False), ("leaky", True))
    ]
    study = Study(
        title="T",
        paper="P",
        models={"m": {}},
        comparisons={name: {"models": ["m"]} for name in ("all", "leaky")},
        quick={"settings": {"seed": 1}},
        tables={"fair": table_of(), "leaky": table_of(comparisons=["leaky"])},
    )
    StudyWriter(study, results, tmp_path, tmp_path).write([])
    assert (tmp_path / "README.md").read_text().count("looks interpolated") == 1
    for name, leaks in (("fair", False), ("leaky", True)):
        text, table = (tmp_path / f"{name}.md").read_text(), pd.read_csv(tmp_path / f"{name}.csv")
        assert "Simulated" in text
        assert "Quick" in text
        assert table[["simulated", "quick"]].all(axis=None)
        assert ("allow_leak" in text, "allow_leak" in table) == (leaks, leaks)


def finished(experiment, made_up_result):
    """As the pipeline would leave it, with 1 for every score."""
    settings, metrics = experiment.settings, {"by_person": [], "events": [], "warning_times": []}
    for entry, model in settings.models.items():
        labels_only = "classifier" in model["kind"] or "event" in model
        for step in range(settings.horizon if labels_only else 1, settings.horizon + 1):
            for person in "at" if settings.interval == 15 else "a":
                own = {"model": entry, "person": person, "minutes": step * settings.interval}
                metrics["by_person"].append(dict.fromkeys(COLUMNS["by_person"], 1) | own)
        for kind in [model["event"]] if "event" in model else KINDS:
            own = {"model": entry, "person": "a", "kind": kind}
            for name in ("events", "warning_times"):
                metrics[name].append(dict.fromkeys(COLUMNS[name], 1) | own)
    result = made_up_result(
        experiment.runs,
        horizon=settings.horizon,
        interval=settings.interval,
        thinned="t",
        **metrics,
    )
    weights = pd.DataFrame([{"fit": "a", "signal": "glucose", "weight": 1.0, "records": 9}])
    write_csv(result.folder / "models/lasso/weights.csv", weights)
    return result


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("name", ["regressors", "recurrent", "fusion", "events", "smoothing"])
def test_a_packaged_study_is_valid_and_fills_its_claims_and_tables(
    name, quick, made_up_result, monkeypatch
):
    correlations = [{"model": "naive", "person": "a", "signal": "carbs", "correlation": 0.1}]
    monkeypatch.setattr(Result, "correlations", pd.DataFrame(correlations))
    points = [dict.fromkeys(SOURCES["points"], 1) | {"model": "plsr-window_6", "person": "a"}]
    monkeypatch.setattr(Result, "points", pd.DataFrame(points))
    study = load_study(find_study(name, Path()), quick=quick)
    project = Settings(train=["naive"], models={"naive": {}})
    results = [finished(each, made_up_result) for each in plan_experiments(study, project, Path())]
    claims = judge_claims(study, results)
    assert (claims["reason"] == "a quick run" if quick else claims["people"] > 0).all()
    for table in study.tables.values():
        cells = summarise(table, results)
        ours = cells[cells["data"] == OURS]
        assert set(ours["score"]) == set(table.scores)
        if table.chart:
            charts = table_figure(table, cells).charts
            assert len(charts) == (1 if table.chart == "ranges" else len(table.scores))
        if not quick:
            keys = [key for key in table.keys if key not in ("person", "signal")]
            met = {tuple(row) for row in ours[keys].to_numpy()}
            assert {tuple(row) for row in cells[keys].to_numpy()} == met
