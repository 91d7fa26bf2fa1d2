import numpy as np
import pytest

from glycast.readers.cleaning.checks import check_readings
from tests.readers.exports import trace

ROWS = np.arange(3000)
RAW = trace(3000)


def warnings(values, seconds=ROWS * 300.0):
    return " ".join(check_readings(seconds, values))


@pytest.mark.parametrize("seed", range(5))
def test_a_raw_trace_raises_no_warning(seed):
    assert warnings(trace(3000, seed)) == ""


@pytest.mark.parametrize("decimals", [0, 6])
def test_linear_interpolation_is_found_even_when_rounded(decimals):
    assert "interpolated" in warnings(np.interp(ROWS, ROWS[::3], RAW[::3]).round(decimals))


@pytest.mark.parametrize("decimals", [0, 6])
@pytest.mark.parametrize("width", [3, 5])
def test_a_centred_moving_average_is_found_even_when_rounded(width, decimals):
    smooth = np.convolve(RAW, np.ones(width) / width, "same").round(decimals)
    assert f"moving average of {width}" in warnings(smooth)


def test_two_sensors_that_take_turns_are_found():
    assert "interleaved" in warnings(RAW + 25 * (ROWS % 2), ROWS * 150.0)


@pytest.mark.parametrize(("value", "expected"), [(120, "repeats for up to 4.0 hours"), (40, "")])
def test_a_stuck_value_is_found_unless_it_is_the_sensors_limit(value, expected):
    found = warnings(np.where((ROWS >= 100) & (ROWS <= 148), value, RAW))
    assert found.endswith(expected)
    assert bool(found) == bool(expected)
