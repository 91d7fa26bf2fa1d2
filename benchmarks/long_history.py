"""Peak memory and processor time of one `glycast forecast`, by the years of history in its file."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from glycast.errors import GlycastError, plain_errors

_READINGS_PER_DAY = 288
_MAXRSS_PER_GB = 1e9 if sys.platform == "darwin" else 1e9 / 1024  # bytes there, KiB on Linux


def write_history(path: Path, years: float) -> None:
    """Write a simulated record: daily waves and noise, with three meals and boluses a day."""
    slots = np.arange(int(years * 365 * _READINGS_PER_DAY))
    wave = np.sin(2 * np.pi * 3 * slots / _READINGS_PER_DAY)
    eats = np.where(slots % (_READINGS_PER_DAY // 3) == 0, 1, np.nan)
    table = {
        "time": pd.date_range("2000-01-01", periods=len(slots), freq="5min"),
        "glucose (mg/dL)": np.random.default_rng(0).normal(140 + 50 * wave, 3).round(),
        "bolus": 5 * eats,
        "carbs": 50 * eats,
    }
    pd.DataFrame(table).to_csv(path, index=False)


def measure(path: Path, model: str) -> str:
    """Run the command in a process of its own, so that the system reports its exact peak."""
    command = [sys.executable, "-m", "glycast", "forecast", str(path), "--model", model]
    process = subprocess.Popen([*command, "--json"], stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise GlycastError(f"glycast forecast failed on {path}")
    return f"{used.ru_maxrss / _MAXRSS_PER_GB:.2f} GB, {used.ru_utime + used.ru_stime:.1f} CPU s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", type=float, nargs="*", default=[0.25, 1, 5, 10])
    parser.add_argument("--model", default="pretrained", help="or a fitted model's folder")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        for years in options.years:
            write_history(path := Path(folder, "history.csv"), years)
            print(f"{years:g} years: {measure(path, options.model)}", flush=True)


if __name__ == "__main__":
    with plain_errors():
        main()
