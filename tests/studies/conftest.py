from itertools import count

import pandas as pd
import pytest

from glycast import paths
from glycast.files import write_csv, write_json
from glycast.scoring.tables import COLUMNS
from glycast.studies.results import Result
from glycast.timeline.store import Cohort


@pytest.fixture
def made_up_result(tmp_path):
    """A finished experiment with these runs and these rows of metrics."""
    numbers = count()

    def make(
        runs,
        *,
        horizon=6,
        interval=5,
        people="ab",
        simulated=False,
        leak=False,
        thinned=(),
        **metrics,
    ):
        folder = tmp_path / f"result{next(numbers)}"
        for name in ("by_person", "events", "warning_times", "notes"):
            table = pd.DataFrame(metrics.get(name, []), columns=list(COLUMNS[name]))
            write_csv(folder / paths.METRICS / f"{name}.csv", table)
        write_json(folder / paths.METRICS / "data.json", {"warnings": ["looks interpolated"]})
        readings = {"readings": 900, "readings_on_grid": 880}
        on_grid = {
            str(row["person"]): readings
            for rows in metrics.values()
            for row in rows
            if "person" in row
        }
        on_grid |= dict.fromkeys(thinned, readings | {"readings_on_grid": 300})
        write_json(folder / paths.METRICS / "exam.json", {"people": on_grid})
        counts = dict.fromkeys(people, 100)
        Cohort(counts, {}, horizon, interval, "measured", simulated, leak, "f", root=folder).save()
        return Result(folder, runs, naive="naive")

    return make
