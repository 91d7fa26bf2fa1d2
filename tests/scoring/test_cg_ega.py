import numpy as np
import pytest

from glycast.scoring.cg_ega import OUTCOMES, outcome_counts, outcomes


def point_zone(r, p, rate):
    m = 0 if abs(rate) < 1 else 10 if abs(rate) < 2 else 20
    up, down = (m, 0) if rate < 0 else (0, m)
    if (r <= 70 and p <= 70 + up) or 0.8 * r - down <= p <= 1.2 * r + up:
        return "A"
    if (r > 180 and p < 70 - down) or (r <= 70 and p > 180 + up):
        return "E"
    if r <= 70 or (r > 240 and p < 180 - down):
        return "D"
    if p > 180 + (r - 70) * 22 / 17 + up or (r <= 180 and p < 1.4 * r - 182 - down):
        return "C"
    return "B"


def rate_zone(r, p):
    if abs(p - r) <= 2 or (p >= 1 and r >= 1) or (p <= -1 and r <= -1):
        return "AB"
    if (p > 1 and r < -1) or (p < -1 and r > 1):
        return "uE" if p > 1 else "lE"
    if abs(r) <= 1:
        return "C"
    return "uD" if p > r else "lD"


def outcome(r, p, r_rate, p_rate):
    point, rate = point_zone(r, p, r_rate), rate_zone(r_rate, p_rate)
    if point not in ("A" if r <= 70 else "AB"):
        return "erroneous"
    if rate == "AB":
        return "accurate"
    return "erroneous" if rate in (("uD", "uE") if r <= 70 else ("uE", "lE")) else "benign"


def test_outcomes_agree_with_the_zones_worked_out_one_by_one():
    rng = np.random.default_rng(0)
    r = rng.choice([*range(40, 401), 70, 180, 240], 20_000).astype(float)
    rows = r, (r + rng.normal(0, 70, len(r))).clip(1), *rng.integers(-8, 9, (2, len(r))) / 2
    assert [OUTCOMES[index] for index in outcomes(*rows)] == list(map(outcome, *rows))


@pytest.mark.parametrize(
    ("r", "p", "rate", "expected"),
    [
        (60, 85, -2, "accurate"),
        (60, 85, 2, "erroneous"),
        (250, 165, 2, "accurate"),
        (250, 165, -2, "erroneous"),
    ],
)
def test_a_lagging_forecast_is_excused_and_one_that_runs_ahead_is_not(r, p, rate, expected):
    assert OUTCOMES[outcomes(*np.array([[r], [p], [rate], [rate]])).item()] == expected


@pytest.mark.parametrize(("apart", "expected"), [(5, [0, 0, 1]), (15, [1, 0, 0])])
def test_rates_are_per_minute_and_none_is_taken_across_a_gap(apart, expected):
    readings, forecasts = np.array([110.0, 100, 300]), np.array([90.0, 100, 40])
    minutes, unbroken = np.array([0, apart, 200]), np.array([False, True, False])
    counts = outcome_counts(readings, forecasts, minutes, unbroken)
    assert counts.tolist() == [[0, 0, 0], expected, [0, 0, 0]]
