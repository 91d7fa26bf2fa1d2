"""The linear models' batched refits beside a fit from scratch at every origin.

    python -m benchmarks.dynamic

Rates are origins per CPU second on one thread, for one simulated person.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from glycast.forecasters.base import Forecaster
from glycast.forecasters.learned.linear import BayesianRidge, ElasticNet, Lasso, Ols, Ridge
from glycast.forecasters.learned.plsr import Plsr
from glycast.forecasts import Forecast
from glycast.simulation.cohort import simulate
from glycast.timeline.exam import set_exam
from glycast.timeline.series import Floats, Slots, Timeline

EVERY = 10  # the slow way answers only every tenth origin
LEAST_RATIO = 5
TOLERANCE = 0.01  # mg/dL


def main() -> None:
    (person,) = simulate(people=1, days=28, seed=0)
    test_start = len(person.glucose) * 4 // 5
    timeline = Timeline(person.person, 5, person.time, person.time, person.glucose, {}, test_start)
    exam = set_exam(timeline, horizon=6)
    print(f"{len(exam.origins)} origins of simulated data")
    print("model           batched/s  one by one/s  ratio  largest difference")
    missed = []
    for kind in (Ols, Ridge, Lasso, ElasticNet, BayesianRidge, Plsr):
        model = kind().fitted([exam.training])
        fast, fast_rate = _timed(partial(model.predict_refitting, timeline), exam.origins)
        one_by_one = partial(Forecaster.predict_refitting, model, timeline)
        slow, slow_rate = _timed(one_by_one, exam.origins[::EVERY])
        ratio, difference = fast_rate / slow_rate, np.abs(fast[::EVERY] - slow).max()
        print(f"{kind.kind:15}{fast_rate:10.0f}{slow_rate:14.0f}{ratio:7.1f}{difference:20.1e}")
        if ratio < LEAST_RATIO or not difference <= TOLERANCE:
            missed.append(kind.kind)
    if missed:
        sys.exit(f"too slow, or over {TOLERANCE} mg/dL apart: {', '.join(missed)}")


def _timed(forecast: Callable[[Slots], Forecast], origins: Slots) -> tuple[Floats, float]:
    start = time.process_time()
    point = forecast(origins).arrays["point"]
    return point, len(origins) / (time.process_time() - start)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
