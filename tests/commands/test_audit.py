import re
from argparse import Namespace
from contextlib import chdir

import pytest

from glycast.commands import audit
from glycast.errors import GlycastError
from tests.clones import Clone

LEAKY = """
import numpy as np
import pandas as pd
from glycast.forecasters.statistical.naive import Naive
from glycast.forecasts import Forecast

class Peeks(Naive):
    kind = "peeks"

    def predict(self, timeline, origins):
        return Forecast(np.nan_to_num(timeline.targets(origins, self.horizon), nan=100))

class ScalesByAll(Naive):
    kind = "scales_by_all"

    def predict(self, timeline, origins):
        last = super().predict(timeline, origins).point
        return Forecast(0.9 * last + 0.1 * np.nanmean(timeline.glucose))

class Interpolates(Naive):
    kind = "interpolates"

    def predict(self, timeline, origins):
        known = np.flatnonzero(timeline.measured)
        filled = np.interp(origins, known, timeline.glucose[known])
        return Forecast(np.tile(filled[:, None], self.horizon))

class KnowsMeals(Naive):
    kind = "knows_meals"

    def predict(self, timeline, origins):
        coming = np.nan_to_num(np.roll(timeline.signals["carbs"], -1))[origins, None]
        return Forecast(super().predict(timeline, origins).point + coming)

SMOOTHED = {}

class CachesASmoother(Naive):
    kind = "caches_a_smoother"

    def predict(self, timeline, origins):
        if timeline.person not in SMOOTHED:
            series = pd.Series(timeline.glucose).rolling(5, center=True, min_periods=1).mean()
            SMOOTHED[timeline.person] = series.ffill().to_numpy()
        return Forecast(np.tile(SMOOTHED[timeline.person][origins, None], self.horizon))

class CachesAMean(Naive):
    kind = "caches_a_mean"
    _means: dict = {}

    def predict(self, timeline, origins):
        mean = self._means.setdefault(timeline.person, np.nanmean(timeline.glucose))
        return Forecast(0.9 * super().predict(timeline, origins).point + 0.1 * mean)

class Recalibrates(Naive):
    kind = "recalibrates"

    def predict(self, timeline, origins):
        point = super().predict(timeline, origins).point
        if len(origins) >= 50:
            point = point + np.nanmean(timeline.targets(origins, self.horizon) - point)
        return Forecast(point)

class ReachesRound(Naive):
    kind = "reaches_round"
    _mean: float = 0

    def fit(self, training):
        glucose = training[0].timeline.glucose
        self._mean = np.nanmean(glucose if glucose.base is None else glucose.base)

    def predict(self, timeline, origins):
        return Forecast(0.9 * super().predict(timeline, origins).point + 0.1 * self._mean)

class Honest(Naive):
    kind = "honest"

class MonteCarlo(Naive):
    kind = "monte_carlo"

    def predict(self, timeline, origins):
        draws = np.random.default_rng(self.seed).normal(0, 5, (20, len(origins), self.horizon))
        return Forecast(super().predict(timeline, origins).point + draws.mean(axis=0))

class InsulinRaises(Naive):
    kind = "insulin_raises"

    def predict(self, timeline, origins):
        bolus = np.nan_to_num(timeline.signals["bolus"])[origins, None]
        return Forecast(super().predict(timeline, origins).point + 2 * bolus)

class CountsOrigins(Naive):
    kind = "counts_origins"

    def predict(self, timeline, origins):
        print("origins:", len(origins))
        return super().predict(timeline, origins)

class Unseeded(Naive):
    kind = "unseeded"

    def predict(self, timeline, origins):
        return Forecast(super().predict(timeline, origins).point + np.random.default_rng().random())
"""
LEAKS = [
    *("peeks", "scales_by_all", "interpolates", "knows_meals"),
    *("caches_a_smoother", "caches_a_mean", "recalibrates", "reaches_round"),
]


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    custom = ["honest", "monte_carlo", "insulin_raises", *LEAKS, "unseeded"]
    clone = Clone(
        tmp_path_factory.mktemp("clone"),
        train=["naive", "ridge", *custom],
        models={name: {} for name in custom},
    )
    (clone.folder / "custom_models/leaky.py").write_text(LEAKY)
    clone.stage("simulate")
    return clone


def test_the_audit_names_the_models_that_leak_or_cannot_be_checked_and_no_other(clone):
    failure = clone.run("glycast", "audit", fails=True, GLYCAST_WORKERS="1")
    assert f"failed for {', '.join(LEAKS)}, unseeded\n" in failure


def test_the_audit_reports_the_response_to_doses_and_only_warns_of_a_wrong_sign(
    clone, capsys, caplog
):
    with chdir(clone.folder):
        audit.run(Namespace(model=["naive", "insulin_raises"], max_people=2, days=5))
    assert re.search(
        r"\nnaive +ok\ninsulin_raises  ok\n +5 U more insulin lowers the 30-minute forecast at 0% "
        r"of \d+ moments; the median move is \+10.0 mg/dL\n$",
        capsys.readouterr().out,
    )
    assert "30-minute forecast the wrong way at 100% of moments" in caplog.text


@pytest.mark.parametrize(("sampling", "most"), [({"every": 20}, 15 + 9), ({"at": "23:00"}, 2 + 9)])
def test_the_audit_asks_as_sparsely_as_the_exam_and_still_finds_leaks(
    clone, tmp_path, capsys, sampling, most
):
    leaks = [name for name in LEAKS if name != "recalibrates"]  # honest on so few origins
    sparse = Clone(
        tmp_path,
        train=["counts_origins", *leaks],
        models={name: {} for name in ["counts_origins", *leaks]},
        exam=sampling,
        data={"path": str(clone.folder / "data/simulated")},
    )
    (sparse.folder / "custom_models/leaky.py").write_text(LEAKY)
    with chdir(sparse.folder), pytest.raises(GlycastError, match=f"for {', '.join(leaks)}$"):
        audit.run(Namespace(model=None, max_people=1, days=5))
    # The test period is one day, of 288 readings. Nine are near a cut.
    assert max(map(int, re.findall(r"origins: (\d+)", capsys.readouterr().out))) <= most


def test_training_audits_a_custom_model_and_marks_a_leak(clone):
    for stage in ("plan", "ingest", "preprocess", "window"):
        clone.stage(stage)
    cards = {}
    for name in ("honest", "caches_a_smoother", "unseeded"):
        clone.stage("train", name, GLYCAST_WORKERS="1")
        cards[name] = clone.json(f"models/{name}/model.json")
    assert (cards["honest"]["traits"]["audited"], cards["honest"]["notes"]) == (True, {})
    assert [note.split(":")[0] for note in cards["caches_a_smoother"]["notes"]] == ["leak"]
    assert not cards["unseeded"]["traits"]["audited"]
