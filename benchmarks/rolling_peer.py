"""statsforecast's side of `benchmarks.rolling`. It runs in that library's own environment."""

import sys
import time

import numpy as np
from statsforecast.models import ARIMA, AutoETS


def main(kind: str, horizon: int, source: str, target: str) -> None:
    if kind == "arima_rolling":
        model = ARIMA(order=(2, 1, 0))
    else:
        model = AutoETS(model=kind.removeprefix("ets_").upper(), damped=False)

    def forecast(window: np.ndarray) -> np.ndarray:
        try:
            return model.forecast(window, horizon)["mean"]
        except (ValueError, RuntimeError):
            return np.full(horizon, np.nan)

    windows = np.load(source)
    forecast(windows[0])  # loads what the library loads lazily
    start = time.process_time()
    point = [forecast(window) for window in windows]
    np.savez(target, point=point, seconds=time.process_time() - start)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), *sys.argv[3:5])
