from tests.clones import Clone

LEAKY = """
import numpy as np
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
"""


def test_the_audit_names_the_models_that_leak_and_no_other(tmp_path):
    leaky = ["peeks", "scales_by_all", "interpolates", "knows_meals"]
    clone = Clone(tmp_path, train=["naive", "ridge", *leaky], models={name: {} for name in leaky})
    (tmp_path / "custom_models/leaky.py").write_text(LEAKY)
    clone.stage("simulate")
    assert f"failed for {', '.join(leaky)}\n" in clone.run("glycast", "audit", fails=True)
    assert "ridge  ok" in clone.run("glycast", "audit", "--model", "ridge")
