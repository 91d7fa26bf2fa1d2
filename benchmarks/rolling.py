"""Our batched rolling models beside statsforecast, which is refitted at every origin.

    python -m benchmarks.rolling [--prepared]

Rates are origins per CPU second on one thread. Errors are compared on the origins that both answer.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.peers import peer_python, run_peer
from glycast.errors import plain_errors
from glycast.forecasters.base import Forecaster
from glycast.forecasters.statistical.arima_rolling import ArimaRolling
from glycast.forecasters.statistical.ets import EtsAan, EtsAnn, EtsMan, EtsMmn, EtsMnn
from glycast.forecasters.statistical.series import readings_up_to
from glycast.simulation.cohort import simulate
from glycast.timeline.series import Floats, Slots, Timeline
from glycast.timeline.store import Cohort

WINDOW, HORIZON = 48, 6
# The origins that statsforecast is asked. An ETS model needs many, since a few runaway trends
# decide its RMSE on a small sample. statsforecast's ARIMA is too slow for as many.
ETS_ORIGINS, ARIMA_ORIGINS = 20_000, 2000
# Each model, and how many times as fast as statsforecast it must be. statsforecast refuses AMN,
# which shares its code with MMN here. It never fits a beta above 0.2, so ours is limited to that
# too, with the same number of candidates as usual.
TARGETS = [
    *((model(), 20) for model in (EtsAnn, EtsMnn)),
    *((model(max_beta=0.2), 20) for model in (EtsAan, EtsMan, EtsMmn)),
    (ArimaRolling(), 100),
]
ERROR_TOLERANCE = 0.05
_TASK = {"window": WINDOW, "horizon": HORIZON}


def main(prepared: bool) -> None:
    python = peer_python("statsforecast", ["statsforecast==2.1.1"])
    timelines = [exam.timeline for exam in Cohort.load().exams()] if prepared else _simulated()
    asked = [(timeline, _complete_origins(timeline)) for timeline in timelines]
    windows = np.concatenate([readings_up_to(t.glucose, origins, WINDOW) for t, origins in asked])
    targets = np.concatenate([t.targets(origins, HORIZON)[:, -1] for t, origins in asked])

    data = "simulated" if not prepared or Cohort.load().simulated else "prepared"
    print(f"{len(windows)} origins of {data} data")
    print("model            ours/s  theirs/s  ratio  target  our RMSE  their RMSE  their failures")
    missed = []
    for model, target in TARGETS:
        count = ARIMA_ORIGINS if isinstance(model, ArimaRolling) else ETS_ORIGINS
        shared = np.linspace(0, len(windows) - 1, min(count, len(windows))).astype(int)
        ours, our_rate = _ours(model.model_copy(update=_TASK), asked)
        theirs, their_rate = _theirs(python, model.kind, windows[shared])
        answered = np.isfinite(theirs[:, -1])
        our_error, their_error = (
            np.sqrt(np.mean((point[:, -1] - targets[shared])[answered] ** 2))
            for point in (ours[shared], theirs)
        )
        ratio = our_rate / their_rate
        print(
            f"{model.kind:14}{our_rate:9.0f}{their_rate:10.0f}{ratio:7.0f}{target:8}"
            f"{our_error:10.2f}{their_error:12.2f}{np.count_nonzero(~answered):16}"
        )
        if ratio < target or not abs(our_error / their_error - 1) <= ERROR_TOLERANCE:
            missed.append(model.kind)
    if missed:
        sys.exit(f"too slow, or errors over {ERROR_TOLERANCE:.0%} apart: {', '.join(missed)}")


def _simulated() -> list[Timeline]:
    people = simulate(people=6, days=28, seed=0)
    return [Timeline(p.person, 5, p.time, p.time, p.glucose, {}, 0) for p in people]


def _complete_origins(timeline: Timeline) -> Slots:
    """Return the origins with no gap in their window or horizon, as statsforecast requires."""
    origins = np.arange(len(timeline) - HORIZON)
    spans = readings_up_to(timeline.glucose, origins + HORIZON, WINDOW + HORIZON)
    return origins[~np.isnan(spans).any(axis=1)]


def _ours(model: Forecaster, asked: list[tuple[Timeline, Slots]]) -> tuple[Floats, float]:
    start = time.process_time()
    parts = [model.predict(t, origins).arrays["point"] for t, origins in asked if len(origins)]
    point = np.concatenate(parts)
    return point, len(point) / (time.process_time() - start)


def _theirs(python: Path, kind: str, windows: Floats) -> tuple[Floats, float]:
    script = Path(__file__).with_name("rolling_peer.py")
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "windows.npy"), Path(folder, "answer.npz")
        np.save(source, windows)
        # -P keeps the other benchmarks in the script's folder from shadowing its imports.
        run_peer(python, "-P", script, kind, str(HORIZON), source, target)
        with np.load(target) as answer:
            return answer["point"], len(windows) / float(answer["seconds"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prepared", action="store_true", help="use this folder's data/timelines")
    with plain_errors(), threadpool_limits(1):
        main(parser.parse_args().prepared)
