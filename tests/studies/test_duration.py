from types import SimpleNamespace

import pytest

from glycast.studies import duration


@pytest.mark.parametrize(
    "cost",
    [lambda n: 0.05 + 1e-5 * n, lambda n: 2e-7 * n**2, lambda n: 1e-9 * n],
    ids=["linear", "square", "tiny"],
)
def test_small_trials_foretell_the_time_of_the_whole(cost, monkeypatch):
    spent = []
    monkeypatch.setattr(duration, "time", SimpleNamespace(process_time=lambda: sum(spent)))
    seconds = duration.extrapolated(lambda n: spent.append(cost(n)), 200, 500_000, steepest=2)
    assert seconds == pytest.approx(cost(500_000))
    assert sum(spent) < 1
