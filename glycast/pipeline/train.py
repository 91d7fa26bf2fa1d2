"""Fit one model under its protocol, and answer the exam."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.files import read_json
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasters.registry import kinds_in
from glycast.protocols import sit_exam
from glycast.saved import ModelWriter
from glycast.timeline.store import Cohort


def train(name: str, root: Path) -> None:
    plan = read_json(root / paths.PLAN / f"{name}.json")
    model = kinds_in(plan["module"], root)[plan["kind"]](**plan["settings"])
    cohort = Cohort.load(root)
    if (model.horizon, model.interval) != (cohort.horizon, cohort.interval):
        raise GlycastError("its plan is for another horizon or interval: run `dvc repro`")
    forecast_path(name, root).unlink(missing_ok=True)
    writer = ModelWriter(root / paths.MODELS / name)

    def tables() -> Iterator[pa.Table]:
        for exam, answer in sit_exam(model, cohort.people, cohort.exam, name):
            writer.add(exam, answer)
            origins = exam.timeline.time[exam.origins]
            yield forecast_rows(exam.person, origins, exam.horizon, answer.forecast)

    facts = {"data_fingerprint": cohort.fingerprint, **cohort.marks}
    write_forecasts(forecast_path(name, root), tables(), facts)
    writer.finish(plan, cohort)
    for note, people in writer.notes.items():
        warn(f"{name}: {note} ({len(people)} of {len(cohort.people)} people)")
