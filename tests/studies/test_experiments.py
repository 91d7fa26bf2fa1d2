from pathlib import Path

import pytest

from glycast.errors import GlycastError
from glycast.settings import Settings
from glycast.studies.definition import Study, find_study, load_study
from glycast.studies.experiments import plan_experiments


def plan(comparisons, settings=None, **project):
    study = Study(
        title="T", paper="P", settings=settings or {}, models={"ridge": {}}, comparisons=comparisons
    )
    project = Settings(train=["naive"], models={"naive": {}}, **project)
    return plan_experiments(study, project, Path())


def packaged(name, claims=()):
    study = load_study(find_study(name, Path()), quick=False)
    project = Settings(train=["naive"], models={"naive": {}})
    return plan_experiments(study, project, Path(), claims)


def varying(**vary):
    return {"models": ["ridge"], "vary": vary}


def test_only_a_change_of_exam_makes_another_experiment():
    experiments = plan({"a": varying(horizon=[6, 12], window=[3, 4], seed=[0, 1])})
    assert [experiment.settings.horizon for experiment in experiments] == [6, 12]
    for experiment in experiments:
        entries = [experiment.entries[run.entry] for run in experiment.runs]
        assert [(e["window"], e["seed"]) for e in entries] == [(3, 0), (3, 1), (4, 0), (4, 1)]


def test_runs_that_come_to_the_same_settings_are_trained_once():
    (experiment,) = plan({"a": varying(), "b": varying(window=[12, 3], horizon=[6])})
    assert [run.entry for run in experiment.runs] == ["ridge", "ridge", "ridge-window_3"]
    assert experiment.settings.train == ("ridge", "ridge-window_3", "naive")


def test_every_experiment_has_one_naive_forecast():
    experiments = packaged("recurrent")
    for experiment in experiments:
        kinds = {name: model.kind for name, model in experiment.models.items()}
        assert [name for name in kinds if kinds[name] == "naive"] == [experiment.naive]
    (experiment,) = packaged("recurrent", ["others_better"])
    assert experiment.naive in experiment.settings.train


def test_a_claim_needs_the_runs_of_its_other_readings():
    (experiment,) = packaged("events", ["svm_warns_sooner"])
    assert {model.balance for model in experiment.models.values() if model.classifier} == {0, 1}


def test_a_study_takes_the_projects_data_but_not_its_model_settings():
    project = {"window": 99, "data": {"people": ["007"]}, "exam": {"allow_leak": True}}
    (experiment,) = plan({"a": varying()}, **project)
    settings = experiment.settings
    assert (settings.window, settings.data.people, settings.exam.allow_leak) == (12, ("007",), True)


@pytest.mark.parametrize(("own", "expected"), [(None, [28, None]), (7, [7]), (50, [28, 50])])
def test_a_study_never_reads_more_days_than_the_project_allows(own, expected):
    comparisons = {"a": varying(), "b": varying(**{"data.last_days": [None]})}
    experiments = plan(comparisons, {"data": {"last_days": 28}}, data={"last_days": own})
    assert [experiment.settings.data.last_days for experiment in experiments] == expected


@pytest.mark.parametrize(
    ("vary", "message"),
    [({"alhpa": [1]}, "models.ridge.alhpa: unknown"), ({"horizon": [6, 0]}, "horizon: Input")],
)
def test_a_bad_variation_stops_the_study_before_it_starts(vary, message):
    with pytest.raises(GlycastError, match=f"^comparisons.a: {message}"):
        plan({"a": varying(**vary)})


def test_a_claim_needs_only_the_runs_that_it_reads():
    (experiment,) = packaged("recurrent", ["lstm_beats_attention"])
    assert [run.labels["model"] for run in experiment.runs] == ["lstm_deep", "attention"]
    with pytest.raises(GlycastError, match=r"no claim 'lstm'.*lstm_beats_attention"):
        packaged("recurrent", ["lstm"])


@pytest.mark.parametrize("name", ["regressors", "recurrent", "fusion", "events", "smoothing"])
def test_a_papers_models_share_one_gap_filler_and_have_no_step_budget(name):
    runs = [(each, run) for each in packaged(name) for run in each.runs]
    models = [each.models[run.entry] for each, run in runs if "impute" not in run.labels]
    assert len({model.impute for model in models}) == 1
    assert not any(getattr(model, "max_steps", None) for model in models)
