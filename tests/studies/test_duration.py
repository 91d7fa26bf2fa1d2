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


def test_noise_in_a_large_fixed_cost_is_not_taken_for_the_cost_of_a_step(monkeypatch):
    spent = []
    monkeypatch.setattr(duration, "time", SimpleNamespace(process_time=lambda: sum(spent)))

    def work(steps):
        spent.append(0.3 + 0.02 * (len(spent) % 2) + 0.002 * steps)

    assert duration.extrapolated(work, 1, 40_000) == pytest.approx(80, rel=0.25)
