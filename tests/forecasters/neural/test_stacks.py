import numpy as np
import pytest

from glycast.errors import GlycastError
from glycast.forecasters.learned.plsr import Plsr
from glycast.forecasters.neural.stacks import Stack, StackAppended, StackSeparate
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of, wavy_timeline
from tests.forecasters.window_cases import fitted_on, rmse, wavy_exam

SMALL = {"horizon": 1, "window": 2, "max_steps": 5, "inputs": ["glucose", "activity"]}


@pytest.mark.parametrize("kind", [StackAppended, StackSeparate])
def test_a_fusion_stack_names_the_signal_that_it_lacks(kind):
    with pytest.raises(GlycastError, match="needs the signal `activity`"):
        fitted_on(kind(**SMALL), timeline_of(wavy_timeline(200).glucose))


@pytest.mark.parametrize(("kind", "networks"), [(StackAppended, 2), (StackSeparate, 4)])
def test_a_fusion_stack_uses_activity_that_drives_glucose(kind, networks):
    activity = np.random.default_rng(0).uniform(0, 2, 600)
    glucose = 150 - 3 * np.cumsum(np.roll(activity, 1) + np.roll(activity, 2) - 2)
    exam = set_exam(timeline_of(glucose, activity=activity), 1)
    fused = kind(**SMALL).fitted([exam.training])
    blind = Stack(**SMALL | {"inputs": ["glucose"]}).fitted([exam.training])
    assert rmse(fused, exam) < 0.5 * rmse(blind, exam)
    assert len({row["part"] for row in fused.tables()["curves"]}) == networks


def test_the_second_level_learns_only_from_origins_after_all_that_the_first_level_saw(monkeypatch):
    seen, asked = [], []
    fit, predict = Plsr.fit, Plsr.predict
    monkeypatch.setattr(Plsr, "fit", lambda m, t: (seen.append(len(t[0].timeline)), fit(m, t))[1])
    monkeypatch.setattr(Plsr, "predict", lambda m, t, o: (asked.extend(o), predict(m, t, o))[1])
    Stack(**SMALL).fitted([wavy_exam(horizon=1).training])
    assert 300 < max(seen) <= min(asked)


def test_mean_activity_leaves_only_the_mean_of_the_window():
    timeline = timeline_of([100, 110, 120, 130], activity=[0, 1, 2, 9])
    model = fitted_on(Plsr(horizon=1, window=3, inputs="all", mean_activity=True), timeline)
    windows, _ = model.inputs_at(timeline, np.array([3]))
    assert windows.tolist() == [[[110, 4], [120, 4], [130, 4]]]


def test_stacking_in_sample_fits_both_levels_on_all_training_rows():
    exam = wavy_exam(horizon=1)
    training = exam.training
    stack = Stack(**SMALL, stacking="in_sample", keep="last").fitted([training])
    alone = Plsr(**{key: getattr(stack, key) for key in Plsr.model_fields})
    assert stack.name_of_part(alone) == "plsr"
    assert Stack(**SMALL, keep="last").name_of_part(alone) is None
    residuals = stack.predict(training.timeline, training.origins).point - training.targets
    assert residuals.mean() == pytest.approx(0, abs=1e-6)
