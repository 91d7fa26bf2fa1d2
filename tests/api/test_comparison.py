import copy
import gc
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LogisticRegression, Ridge

from glycast.api import GlycastError, compare, load_model, questions, read_person
from glycast.forecasters.learned.given import GivenRegressor
from glycast.forecasters.learned.linear import Ridge as OurRidge
from glycast.forecasters.statistical.naive import Naive
from glycast.forecasts import Forecast
from tests.builders import plain_table

TABLE = plain_table("a", "b")


def test_models_come_as_names_objects_and_regressors_and_the_result_shows_itself():
    given = Ridge()
    result = compare(TABLE, ["linear_ar", OurRidge(alpha=1.0), given, Ridge(1e9)], minutes=15)
    rmse = result.scores["rmse"]
    assert set(rmse.index) == {"linear_ar", "ridge", "Ridge_2", "Ridge_3"}
    assert rmse["ridge"] == rmse["linear_ar"]
    assert rmse["Ridge_2"] == pytest.approx(rmse["linear_ar"], rel=0.05)
    assert rmse.index[-1] == "Ridge_3"
    assert not hasattr(given, "coef_")
    assert "15 minutes ahead, test period" in repr(result)
    assert "<th>Ridge_2</th>" in result._repr_html_()
    assert "<td>personal</td>" in result._repr_html_()


def test_the_result_shows_classifiers_last_and_the_more_accurate_first():
    models = {"tree": "tree_classifier", "lda": {"kind": "lda", "balance": 0}, "naive": "naive"}
    result = compare(TABLE, models, minutes=15)
    assert result.scores.loc["lda", "accuracy"] > result.scores.loc["tree", "accuracy"]
    page = result._repr_html_()
    assert sorted(models, key=lambda name: page.index(f"<th>{name}</th>")) == [*reversed(models)]


def test_an_unseeded_regressor_gives_the_same_scores_twice():
    one, other = (compare(TABLE, {"trees": ExtraTreesRegressor(2)}, minutes=5) for _ in range(2))
    pd.testing.assert_frame_equal(one.scores, other.scores)


def test_an_entry_with_several_seeds_scores_the_mean_of_their_runs():
    def trees(**seeding):
        return GivenRegressor(regressor=ExtraTreesRegressor(2), **seeding)

    models = {"one": trees(seed=1), "two": trees(seed=2), "both": trees(seed=1, seeds=2)}
    result = compare(TABLE, models, minutes=5)
    compared = result.tables["comparison"].set_index("model")
    rmse = compared["value"]
    assert rmse["one"] != rmse["two"]
    assert rmse["both"] == pytest.approx((rmse["one"] + rmse["two"]) / 2, rel=1e-5)
    assert compared["seeds"].to_dict() == {"one": 1, "two": 1, "both": 2}


def test_a_notebooks_cache_by_person_hides_no_leak_and_a_fit_by_person_is_none():
    means = {}

    class Cached(Naive):
        def predict(self, timeline, origins):
            mean = means.setdefault(timeline.person, np.nanmean(timeline.glucose))
            return Forecast(0.9 * super().predict(timeline, origins).point + 0.1 * mean)

    class Keyed(Naive):
        _means: dict = {}

        def fit(self, training):
            self._means = {each.timeline.person: np.nanmean(each.targets) for each in training}

        def predict(self, timeline, origins):
            return Forecast(np.full((len(origins), self.horizon), self._means[timeline.person]))

    compared = compare(TABLE, [Cached(), Keyed()], minutes=5).tables["comparison"]
    assert compared["audited"].all()
    assert compared.loc[compared["leaked"], "model"].tolist() == ["Cached"]


def test_the_interval_comes_from_the_data():
    asked = questions(plain_table("a", interval=15), minutes=60)
    assert asked["step"].max() == 4


def test_a_table_may_be_indexed_by_time_and_name_nobody():
    one = plain_table("a")
    asked = questions(one.set_index("time").rename_axis(None)[["glucose"]])
    assert asked["origin"].tolist() == questions(one)["origin"].tolist()


def test_no_test_reading_moves_a_score_of_the_validation_period():
    in_test = TABLE.groupby("person")["time"].rank(pct=True) > 0.801
    other = TABLE.assign(glucose=np.where(in_test, 440 - TABLE["glucose"], TABLE["glucose"]))
    one, two = (compare(table, ["linear_ar"], period="validation") for table in (TABLE, other))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, two.tables[name])


def test_the_working_files_go_with_the_result():
    result = compare(TABLE, "naive")
    folder = result._sitting.cohort.root
    del result
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"models": [Ridge]}, r"not its class: Ridge\(\)"),
        ({"models": [LogisticRegression()]}, "LogisticRegression cannot be compared"),
        ({"models": [OurRidge(horizon=3)]}, "its horizon is 3, and the exam's is 6"),
        ({"forecasts": TABLE}, "forecasts need names"),
        ({"models": []}, "nothing to compare"),
        ({"period": "train"}, "period: Input should be 'test' or 'validation'"),
        ({"timezon": "UTC"}, r"did you mean 'timezone'"),
        ({"models": {1: "naive"}}, "1 cannot name a model"),
        ({"models": 3}, "type int cannot be compared"),
        ({"models": {"a": {"kind": "ridge", "alpah": 1}}}, "^models.a.alpah: unknown setting"),
        ({"settings": {"sed": 1}}, "did you mean 'seed'"),
        ({"settings": ["seed"]}, "settings must be a dict"),
        ({"settings": {"horizon": 3}, "minutes": 15}, "either the minutes"),
        ({"settings": {"exam.period": "test"}, "period": "validation"}, "given twice"),
        ({"settings": {"train": ["naive"]}, "models": ["naive"]}, "either the models"),
        ({"settings": {"data": {"path": "x"}}}, "has its own argument"),
        ({"settings": {"report.model": "mine"}}, "'mine' is not compared"),
        ({"settings": {"models.linear_arr.alpha": 9}}, "entry 'linear_arr'.*mean 'linear_ar'"),
        ({"settings": {"data.people_table": TABLE}}, "^data.people_table: [^\n]*$"),
        ({"models": [{"kind": "ridge", "groups": "cohort"}]}, "add `protocol: leave_one_out`"),
        ({"models": [{"kind": "saved", "path": "x", "seeds": 3}]}, "takes only `path`"),
        ({"forecasts": {"mine": "~nobody_here/x"}}, "nobody's home"),
        ({"people_table": 3}, "people_table must be a DataFrame"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(GlycastError, match=message):
        compare(TABLE, **arguments)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: read_person(TABLE, "a", timezone="Mars"), "must be a zone"),
        (lambda: read_person(None), "must be a DataFrame"),
        (lambda: compare({}), "cohorts need names"),
        (lambda: load_model("~nobody_here/x"), "nobody's home"),
        (lambda: compare({"a": "~nobody_here/x"}), "nobody's home"),
        (lambda: load_model(None), "give the path"),
        (lambda: load_model("nowhere"), "no fitted model's folder"),
        (lambda: load_model("pretrained").forecast(TABLE), "read_person"),
        (lambda: load_model("pretrained").forecast(read_person(TABLE, "a"), at=3), "not a time"),
        (lambda: load_model("pretrained").forecast(read_person(TABLE, "a"), minutes="5"), "number"),
    ],
)
def test_every_fault_is_a_glycast_error(call, message):
    with pytest.raises(GlycastError, match=message):
        call()


def test_a_pickle_or_a_copy_outlives_the_original(tmp_path):
    result = compare(TABLE, "naive")
    scores, forecasts = result.scores, result.forecasts
    packed, copied = pickle.dumps(result), copy.deepcopy(result)
    del result
    gc.collect()
    for again in (pickle.loads(packed), copied):
        pd.testing.assert_frame_equal(again.scores, scores)
        pd.testing.assert_frame_equal(again.forecasts, forecasts)
    assert pickle.loads(pickle.dumps(load_model("pretrained"))).name == "pretrained"


def test_the_forecasts_come_back_with_the_readings_behind_the_scores():
    result = compare(TABLE, ["naive", "lda"], minutes=15)
    rows = result.forecasts
    assert [*rows][:7] == ["model", "person", "origin", "step", "time", "forecast", "reading"]
    known = TABLE.set_index(["person", "time"])["glucose"]
    for moment, column in (("time", "reading"), ("origin", "forecast")):
        naive = rows[rows["model"] == "naive"]
        expected = known.reindex(pd.MultiIndex.from_frame(naive[["person", moment]]))
        np.testing.assert_array_equal(naive[column], expected)
    last = naive[naive["step"] == 3]
    errors = ((last["forecast"] - last["reading"]) ** 2).groupby(last["person"]).mean() ** 0.5
    assert result.scores.loc["naive", "rmse"] == pytest.approx(errors.mean(), abs=0.005)
    labels = rows[rows["model"] == "lda"]
    assert (set(labels["step"]), labels["label"].notna().all()) == ({3}, True)
    texts = [text.get_text() for text in result.plot("clarke", model="naive").findobj(Text)]
    assert any("Clarke" in text and "naive" in text for text in texts)


def test_settings_and_entries_reach_the_exam_and_the_models():
    models = {
        "entry": {"kind": "ridge", "alpha": 10},
        "object": OurRidge(alpha=10),
        "usual": "linear_ar",
    }
    settings = {
        "horizon": 2,
        "window": 3,
        "split": {"test_fraction": 0.5},
        "models.linear_ar.alpha": 10,
    }
    result = compare(TABLE, models, settings=settings)
    assert result.forecasts["step"].max() == 2
    assert result.forecasts["origin"].min() < TABLE["time"].quantile(0.6)
    assert result.tables["comparison"]["value"].nunique() == 1
    other = compare(TABLE, models, settings=settings | {"window": 1})
    assert (other.scores["rmse"] > result.scores["rmse"]).all()
