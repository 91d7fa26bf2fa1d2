"""Fit one model under its protocol, and answer the exam."""

import sys
from collections.abc import Iterator

import pyarrow as pa

from glycast import paths
from glycast.errors import blamed_on, plain_errors, warn
from glycast.files import read_json
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasters.registry import kinds_in
from glycast.protocols import sit_exam
from glycast.saved import ModelWriter
from glycast.timeline.store import Cohort


def main(name: str) -> None:
    plan = read_json(paths.PLAN / f"{name}.json")
    model = kinds_in(plan["module"])[plan["kind"]](**plan["settings"])
    cohort = Cohort.load()
    writer = ModelWriter(paths.MODELS / name)

    def tables() -> Iterator[pa.Table]:
        for exam, answer in sit_exam(model, cohort.people, cohort.exam, name):
            writer.add(exam.person, answer)
            origins = exam.timeline.time[exam.origins]
            yield forecast_rows(exam.person, origins, exam.horizon, answer.forecast)

    write_forecasts(forecast_path(name), tables(), cohort.marks)
    writer.finish(plan, cohort)
    for note, people in writer.notes.items():
        warn(f"{name}: {note} ({len(people)} of {len(cohort.people)} people)")


if __name__ == "__main__":
    with plain_errors(), blamed_on(f"model {sys.argv[1]}"):
        main(sys.argv[1])
