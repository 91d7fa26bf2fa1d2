import re
from dataclasses import replace

import numpy as np
import pytest

from glycast.errors import GlycastError
from glycast.forecasts import Forecast
from glycast.report.contents import ReportContents
from glycast.report.page import render_page
from glycast.report.results import Results
from glycast.report.tables import Tabulator
from glycast.report.verdict import verdict
from glycast.scoring.results import read_results
from glycast.timeline.store import Cohort
from stages import evaluate
from tests.builders import timeline_of, wavy_timeline
from tests.scoring.projects import build_project, five_classes, naive, noisy, perfect, two_classes

BOTH = {"naive": naive, "noisy": noisy}


def biased(exam):
    return Forecast(naive(exam).point + 20)


HONEST = {"naive": naive, "biased": biased}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def people(count, slots=3000):
    return [wavy_timeline(slots, seed=seed, person=f"p{seed}") for seed in range(count)]


def results_of(timelines, models=BOTH, **params):
    build_project(timelines, models, **params)
    evaluate.main()
    return Results(Cohort.load(), read_results())


def headlines(results):
    return [answer.headline for answer in verdict(Tabulator(results, "mg/dL"))]


@pytest.mark.parametrize(
    ("count", "slots", "expected"),
    [
        (5, 900, "Yes, .* lower RMSE"),
        (4, 3000, ".* lower RMSE, in too few people to generalise"),
        (1, 900, ".* lower RMSE, untested"),
    ],
)
def test_a_clear_lead_is_called_real_only_with_enough_people(count, slots, expected):
    results = results_of(people(count, slots), HONEST, compare={"reference": "biased"})
    best, _, against_reference, _ = headlines(results)
    assert best == "naive"
    assert re.fullmatch(expected, against_reference)


def test_a_lead_whose_interval_includes_zero_is_not_called_real():
    results = results_of(people(5, 900), HONEST, compare={"reference": "biased"})
    results.compared["naive"]["skill_low"] = -0.01
    assert results.compared["naive"]["p_holm"] < 0.05
    assert headlines(results)[2].endswith("which could be chance")


def test_the_first_screen_says_when_nothing_beats_the_reference():
    results = results_of(people(2), compare={"reference": "noisy"})
    assert headlines(results)[::2] == ["noisy", "It is the reference"]


def test_without_lows_the_first_screen_cannot_tell():
    safe = [replace(person, glucose=np.maximum(person.glucose, 90)) for person in people(2)]
    assert headlines(results_of(safe))[3] == "Cannot tell"


def test_the_chosen_model_must_be_in_train():
    with pytest.raises(GlycastError, match=r"report\.model: 'lstm' is not in `train`"):
        results_of(people(1)).choose("lstm")


@pytest.mark.parametrize(
    ("models", "reference"),
    [
        ({"naive": naive}, "naive"),
        ({"perfect": perfect}, "naive"),
        ({"naive": naive, "perfect": perfect}, "perfect"),
        ({"five": five_classes, "two": two_classes}, "five"),
        ({"two": two_classes}, "naive"),
        ({"naive": naive, "five": five_classes}, "five"),
        ({"naive": naive, "two": two_classes}, "two"),
    ],
)
@pytest.mark.parametrize("flat", [False, True])
def test_any_mix_of_models_gives_a_page_without_a_made_up_number(models, reference, flat):
    timelines = [timeline_of(np.full(300, 100))] if flat else people(2)
    results = results_of(timelines, models, horizon=1, compare={"reference": reference})
    page = render_page(ReportContents.gather(results, results.choose(None)), "mg/dL", {}, [])
    visible = page[page.index("<body>") : page.index("<script")]
    assert "nan" not in visible.lower()
    assert visible.count("<article") == 4
