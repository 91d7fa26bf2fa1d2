import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.svm import SVC

from glycast.forecasters.learned import classifiers
from glycast.forecasters.learned.classifiers import Lda, Qda, SvmClassifier
from glycast.forecasters.registry import kinds_in
from glycast.forecasts import classify, find_fault
from glycast.settings import Thresholds
from glycast.timeline.exam import Examples, set_exam
from tests.builders import timeline_of, wavy_timeline
from tests.forecasters.window_cases import every_third, fitted_on, last_step_rows, wavy_exam

CLASSIFIERS = list(kinds_in(classifiers.__name__).values())


def accuracy(model, exam):
    known = ~np.isnan(exam.targets[:, -1])
    labels = model.predict(exam.timeline, exam.origins[known]).label
    return np.mean(labels == classify(exam.targets[known, -1], model.thresholds, model.event))


@pytest.mark.parametrize("event", [None, "low"])
@pytest.mark.parametrize(
    ("kind", "oracle"),
    [(Lda, LinearDiscriminantAnalysis()), (SvmClassifier, SVC(C=1e5, gamma=1e-7))],
)
def test_labels_are_scikit_learns_for_the_configured_thresholds(kind, oracle, event):
    exam, thresholds = wavy_exam(900), Thresholds(low=100, high=160)
    model = kind(horizon=3, window=5, thresholds=thresholds, event=event).fitted([exam.training])
    features, targets = last_step_rows(model, exam.training)
    oracle.fit(features, classify(targets, thresholds, event))
    forecast = model.predict(exam.timeline, exam.origins)
    expected = oracle.predict(model.windows(exam.timeline, exam.origins)[..., 0])
    assert forecast.event == event
    assert len(set(expected)) > 1
    np.testing.assert_array_equal(forecast.label, expected)


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_every_classifier_learns_an_event_from_a_15_minute_sensor(kind):
    exam = set_exam(every_third(wavy_timeline(1500)), 3)
    model = kind(horizon=3, window=5, event="high").fitted([exam.training])
    assert accuracy(model, exam) > 0.85


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_adapting_learns_a_person_unlike_the_others_and_survives_saving(kind):
    noise = np.random.default_rng(0).normal(0, 3, 300)
    own = set_exam(timeline_of(np.tile([120, 220], 150) + noise), 1)
    configured = kind(horizon=1, window=1)
    shared = configured.fitted([wavy_exam(horizon=1).training])
    assert accuracy(shared, own) < 0.6
    assert accuracy(configured.restored(shared.adapted(own.training).dump()), own) > 0.9


@pytest.mark.parametrize("kind", CLASSIFIERS)
def test_refits_on_a_short_buffer_cope_with_one_class_and_with_rare_ones(kind):
    timeline = wavy_timeline(300)
    model = fitted_on(kind(horizon=2, window=5, buffer=14), timeline)
    origins = np.arange(0, 300, 20)
    assert find_fault(model.predict_refitting(timeline, origins), len(origins), 2) is None


def test_qda_says_that_it_leaves_out_a_class_too_rare_for_a_covariance():
    glucose = np.clip(wavy_timeline(400).glucose, 80, None)
    glucose[200] = 45
    model = fitted_on(Qda(horizon=1, window=5), timeline_of(glucose))
    assert model.notes == ["leaves out a class with too few training rows"]


@pytest.mark.parametrize(
    ("balance", "most", "counts"),
    [(0, None, [1600, 100]), (0.5, None, [400, 100]), (1, None, [100, 100]), (1, 200, [100, 100])],
)
def test_balancing_thins_the_common_class_before_any_budget(balance, most, counts):
    timeline = timeline_of(np.append(120, np.tile([120] * 16 + [60], 100)))
    model = Lda(horizon=1, window=1, event="low", balance=balance, max_rows=most)
    targets = model.sample([Examples.of(timeline, 1)]).targets
    assert [(targets == 120).sum(), (targets == 60).sum()] == counts
