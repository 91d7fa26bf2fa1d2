import pandas as pd
import pytest

from glycast.api import compare
from glycast.files import read_json, write_json
from glycast.timeline.store import Cohort
from tests.builders import wavy_timeline


@pytest.mark.parametrize(("exam", "minutes"), [({"every": 12}, 30), ({"at": "23:00"}, 420)])
def test_a_sampled_exam_has_errors_and_says_why_it_has_no_events(exam, minutes):
    timeline = wavy_timeline(9000)
    data = pd.DataFrame({"time": timeline.time, "glucose (mg/dL)": timeline.glucose}).dropna()
    result = compare(data, ["naive", "moving_average"], minutes=minutes, settings={"exam": exam})
    asked = result.forecasts.groupby("model")["origin"].agg(frozenset)
    assert asked.nunique() == 1
    assert len(asked["naive"]) == pytest.approx(1770 / exam.get("every", 288), rel=0.2)
    scores = result.tables["summary"].query("model == 'naive'").set_index("score")
    assert scores.loc[["rmse", "clarke_a"], "value"].notna().all()
    consecutive = scores.filter(regex="^(event|alarm|cg_ega)_", axis=0)
    assert consecutive["value"].isna().all()
    assert consecutive["reason"].str.startswith("it needs consecutive origins").all()


def test_an_exam_that_was_stored_before_it_could_be_sampled_asks_at_every_origin(tmp_path):
    Cohort({"a": 50}, {}, 6, 5, "measured", False, False, "f", root=tmp_path, every=3).save()
    assert Cohort.load(tmp_path).sampling == "asked at about one origin in 3"
    index = read_json(path := tmp_path / "data/windows/index.json")
    write_json(path, {key: index[key] for key in index.keys() - {"every", "at"}})
    assert not Cohort.load(tmp_path).sampling
