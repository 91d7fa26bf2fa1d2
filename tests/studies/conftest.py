from collections import defaultdict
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
        models=(),
        **metrics,
    ):
        folder = tmp_path / f"result{next(numbers)}"
        for name in ("by_person", "events", "warning_times", "notes"):
            table = pd.DataFrame(metrics.get(name, []), columns=list(COLUMNS[name]))
            write_csv(folder / paths.METRICS / f"{name}.csv", table)
        write_json(folder / paths.METRICS / "data.json", {"warnings": ["looks interpolated"]})
        counts = dict.fromkeys(people, 100)
        Cohort(counts, {}, horizon, interval, "measured", simulated, leak, "f", root=folder).save()
        result = Result(folder, runs, dict(models), naive="naive")
        sensors = defaultdict(lambda: "native", dict.fromkeys(thinned, "thinned"))
        vars(result)["sensors"] = sensors
        return result

    return make
