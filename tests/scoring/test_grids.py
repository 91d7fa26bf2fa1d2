import error_grids
import numpy as np
import pytest

from glycast.scoring.grids import GRIDS, ZONES

READINGS, FORECASTS = np.random.default_rng(0).uniform(20, 540, (2, 4000))


def zone(grid, reading, forecast):
    return ZONES[GRIDS[grid](np.array([float(reading)]), np.array([float(forecast)]))[0]]


def letters(detailed):
    """`error-grids` numbers the zones 0 to 8, with an upper and a lower half of B to E."""
    return (detailed + 1) // 2


def test_clarke_agrees_with_error_grids():
    expected = letters(error_grids.clarke_error_zone_detailed(READINGS, FORECASTS))
    np.testing.assert_array_equal(GRIDS["clarke"](READINGS, FORECASTS), expected)


@pytest.mark.parametrize(("kind", "upper_corner", "lower_corner"), [(1, 280, 385), (2, 230, 330)])
def test_parkes_agrees_with_error_grids(kind, upper_corner, lower_corner):
    expected = letters(error_grids.parkes_error_zone_detailed(READINGS, FORECASTS, kind))
    found = GRIDS[f"parkes{kind}"](READINGS, FORECASTS)
    # Past the last corner of zone A, `error-grids` follows the segment before it, and so calls
    # a sliver of B "A". That stretch of the border is pinned by hand below.
    past_corner = np.where(FORECASTS > READINGS, upper_corner, lower_corner) < READINGS
    sliver = past_corner & (expected == 0) & (found == 1)
    np.testing.assert_array_equal(found[~sliver], expected[~sliver])


@pytest.mark.parametrize(
    ("grid", "on_border", "inside", "past_border", "outside"),
    [
        ("clarke", (100, 120), "A", (100, 121), "B"),
        ("clarke", (115, 92), "A", (115, 91), "B"),
        ("clarke", (40, 70), "A", (40, 71), "D"),
        ("clarke", (70, 100), "D", (71, 100), "B"),
        ("clarke", (70, 180), "E", (70, 179), "D"),
        ("clarke", (180, 70), "E", (180, 71), "B"),
        ("clarke", (100, 210), "C", (100, 209), "B"),
        ("clarke", (290, 400), "C", (291, 401), "B"),
        ("clarke", (165, 49), "C", (165, 50), "B"),
        ("clarke", (240, 180), "D", (239, 180), "B"),
        ("clarke", (300, 180), "D", (300, 181), "B"),
        ("parkes1", (140, 170), "A", (140, 171), "B"),
        ("parkes1", (170, 145), "A", (171, 145), "B"),
        ("parkes1", (70, 110), "B", (70, 111), "C"),
        ("parkes1", (260, 130), "B", (260, 129), "C"),
        ("parkes1", (80, 215), "C", (80, 216), "D"),
        ("parkes1", (400, 95), "C", (400, 94), "D"),
        ("parkes1", (35, 155), "D", (35, 156), "E"),
        ("parkes1", (583, 480), "A", (583, 479), "B"),
        ("parkes1", (355, 465), "A", (355, 466), "B"),
        ("parkes1", (440, 350), "A", (440, 349), "B"),
        ("parkes2", (335, 440), "A", (335, 441), "B"),
        ("parkes2", (440, 340), "A", (440, 339), "B"),
        ("parkes2", (230, 330), "A", (230, 331), "B"),
        ("parkes2", (90, 80), "A", (90, 79), "B"),
        ("parkes2", (410, 110), "C", (410, 109), "D"),
        ("parkes2", (35, 200), "D", (35, 201), "E"),
        # 100 exp(0.5 / 2.75) = 119.9, and so on.
        ("dts", (100, 119), "A", (100, 120), "B"),
        ("dts", (100, 172), "B", (100, 173), "C"),
        ("dts", (100, 248), "C", (100, 249), "D"),
        ("dts", (100, 357), "D", (100, 358), "E"),
        ("dts", (400, 321), "A", (400, 320), "B"),
        ("dts", (400, 206), "B", (400, 205), "C"),
        ("dts", (400, 132), "C", (400, 131), "D"),
        ("dts", (400, 85), "D", (400, 84), "E"),
        ("dts", (20, 59), "A", (20, 60), "B"),
    ],
)
def test_the_borders_lie_where_they_were_published(grid, on_border, inside, past_border, outside):
    assert (zone(grid, *on_border), zone(grid, *past_border)) == (inside, outside)
