"""Shows that ingest takes time in proportion to the cohort, and memory that does not grow with it.

Run as `python -m benchmarks.ingest [PEOPLE]`.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

EIGHT_WEEKS = 8 * 7 * 288
MOST_TIME_PER_PERSON, MOST_MEMORY = 1.25, 1.5  # for a cohort ten times as large


def write_cohort(project: Path, people: int) -> None:
    (project / "raw").mkdir()
    settings = "data: {path: raw}\ntrain: [naive]\nmodels: {naive: {kind: naive}}\n"
    (project / "params.yaml").write_text(settings)
    stamps = pd.date_range("2024-01-01", periods=EIGHT_WEEKS, freq="5min").astype(str).tolist()
    for person in range(people):
        rng = np.random.default_rng(person)
        phase = np.cumsum(rng.normal(0.04, 0.02, EIGHT_WEEKS)) + person
        values = (150 + 70 * np.sin(phase) + rng.normal(0, 3, EIGHT_WEEKS)).astype(int).tolist()
        rows = "\n".join(map("{},{}".format, stamps, values))
        (project / "raw" / f"{person}.csv").write_text(f"time,glucose\n{rows}")


def measure(people: int) -> tuple[float, float]:
    """The CPU seconds and peak megabytes of the ingest stage in one process."""
    with TemporaryDirectory() as project:
        write_cohort(Path(project), people)
        command, environment = [sys.executable, "-m", "stages.ingest"], dict(os.environ)
        environment |= {"GLYCAST_WORKERS": "1", "PYTHONPATH": str(Path(__file__).parents[1])}
        with subprocess.Popen(command, cwd=project, env=environment) as stage:
            _, status, usage = os.wait4(stage.pid, 0)
    if status:
        sys.exit("ingest failed")
    seconds = usage.ru_utime + usage.ru_stime
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{people} people: {seconds:.1f} CPU seconds, {megabytes:.0f} MB")
    return seconds, megabytes


def main() -> None:
    people = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    small, large = measure(people // 10), measure(people)
    time_ratio, memory_ratio = large[0] / small[0] / 10, large[1] / small[1]
    print(f"time per person: x{time_ratio:.2f}; memory: x{memory_ratio:.2f}")
    if time_ratio > MOST_TIME_PER_PERSON or memory_ratio > MOST_MEMORY:
        sys.exit("ingest does not scale as it should")


if __name__ == "__main__":
    main()
