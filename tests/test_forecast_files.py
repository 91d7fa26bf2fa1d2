import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from glycast.errors import GlycastError
from glycast.forecast_files import ForecastFile, forecast_rows, write_forecasts
from glycast.forecasts import Forecast, classify, clip_to_sensor, find_fault
from glycast.settings import Limits, Thresholds
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of, wavy_timeline

EXAM = set_exam(wavy_timeline(300), 3)
POINT = 100.0 + np.arange(EXAM.targets.size).reshape(EXAM.targets.shape)
LAST = POINT[:, -1:]


@pytest.fixture
def reread(tmp_path):
    def through_a_file(forecast, edit=None):
        path = tmp_path / "model.parquet"
        rows = forecast_rows("a", EXAM.timeline.time[EXAM.origins], 3, forecast)
        write_forecasts(path, [rows], {})
        if edit:
            edit(pd.read_parquet(path)).to_parquet(path)
        return ForecastFile(path, ["a"]).read(EXAM)

    return through_a_file


@pytest.mark.parametrize(
    "forecast",
    [
        Forecast(POINT),
        Forecast(POINT, POINT[..., None] + [-9, -3, 3, 9], 1 / POINT, 2 / POINT),
        Forecast(POINT, POINT[..., None] + [-9, -3, 3, 9]),
        Forecast(POINT, p_high=1 / POINT),
        Forecast(POINT, p_any_low=1 / POINT, p_any_high=2 / POINT),
        Forecast(LAST),
        Forecast(LAST, LAST[..., None] + [-9, np.nan, np.nan, 9], p_low=1 / LAST),
        Forecast(label=classify(POINT[:, -1], Thresholds())),
        Forecast(label=classify(POINT[:, -1], Thresholds(), "high"), event="high"),
    ],
)
def test_every_kind_of_forecast_survives_its_file(reread, forecast):
    np.testing.assert_equal(vars(reread(forecast)), vars(forecast))


def test_rows_may_come_in_any_order(reread):
    shuffled = reread(Forecast(POINT), lambda rows: rows.sample(frac=1, random_state=0))
    assert_array_equal(shuffled.point, POINT)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows.drop(4), r"1 missing row\(s\), the first at origin 2024.*step 2"),
        (lambda rows: rows.iloc[:0], "missing row"),
        (lambda rows: pd.concat([rows, rows.tail(1)]), "1 extra row"),
        (lambda rows: pd.concat([rows, rows.tail(1).assign(step=9)]), "1 extra row"),
        (lambda rows: pd.concat([rows, rows.assign(person="b")]), "'b' is not in the exam"),
        (lambda rows: rows.replace({"forecast": {101: np.nan}}), "not finite"),
        (lambda rows: rows.replace({"forecast": {101: np.inf}}), "not finite"),
        (lambda rows: rows.drop(columns="step"), "no column step"),
        (lambda rows: rows.query("step > 1"), "missing row.*step 1"),
        (lambda rows: rows.query("step == 3").iloc[1:], "1 missing row.*step 3"),
        (lambda rows: rows.assign(q05=np.nan), "q05 is not finite"),
        (lambda rows: rows.assign(q05=rows["forecast"].shift()), "1 values of quantiles"),
        (lambda rows: rows.assign(q05=200, q95=100), "quantiles cross"),
        (lambda rows: rows.assign(forecast=rows["forecast"] / 18), "look like mmol/L"),
        (lambda rows: rows.assign(q95=rows["forecast"] / 18), "look like mmol/L"),
    ],
)
def test_a_file_that_does_not_answer_the_exam_is_refused(reread, edit, message):
    with pytest.raises(GlycastError, match=message):
        reread(Forecast(POINT), edit)


def test_a_model_must_answer_every_step_and_level():
    origins = len(POINT)
    assert "shape" in find_fault(Forecast(LAST), origins, 3)
    assert "not finite" in find_fault(
        Forecast(POINT, POINT[..., None] + [-9, np.nan, np.nan, 9]), origins, 3
    )
    assert find_fault(Forecast(POINT, POINT[..., None] + [-9, -3, 3, 9]), origins, 3) is None


def test_wild_values_and_one_steep_fall_are_not_taken_for_mmol():
    wild = np.where(np.arange(len(POINT))[:, None] % 3, POINT, [5, -1e9, 1e9])
    assert find_fault(Forecast(wild), len(wild), 3) is None
    assert find_fault(Forecast(np.array([[30.0, 20, 10]])), 1, 3) is None


def test_a_file_records_its_limits_and_an_older_one_has_70_and_180(tmp_path):
    path, limits = tmp_path / "model.parquet", Limits(low=54, high=250)
    rows = forecast_rows("a", EXAM.timeline.time[EXAM.origins], 3, Forecast(POINT))
    write_forecasts(path, [rows], {}, limits)
    assert ForecastFile(path, ["a"]).limits == limits
    pd.read_parquet(path).to_parquet(path)
    assert ForecastFile(path, ["a"]).limits == Limits(low=70, high=180)


def test_forecasts_are_clipped_to_the_range_that_the_sensor_has_shown_and_counted():
    forecast = Forecast(np.array([[10.0, 100, 450], [40, 450, 600]]))
    clipped, count = clip_to_sensor(forecast, timeline_of([401, 430]), np.array([0, 1]))
    assert_array_equal(clipped.point, [[40, 100, 400], [40, 450, 500]])
    assert count == 3
