"""Stores outside answers as a model's forecasts, with the checks and clipping that all get."""

import json
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from glycast import paths
from glycast.cards import Traits
from glycast.errors import GlycastError, blamed_on, warn
from glycast.forecast_files import (
    forecast_from,
    forecast_path,
    forecast_rows,
    recorded_limits,
    write_forecasts,
)
from glycast.forecasters.outside import Outside
from glycast.forecasts import NO_EVENT, Event, clip_to_sensor, find_fault
from glycast.outside.matching import match
from glycast.outside.questions import all_questions
from glycast.outside.sheet import read_sheet
from glycast.saved import ModelWriter
from glycast.timeline.store import Cohort

_OTHER_DATA = (
    "its file records the fingerprint of other data than this exam's, so its forecasts may have "
    "been made from different readings or signals, or with a different split"
)


def take_answers(name: str, source: Path | pd.DataFrame, entry: Outside, cohort: Cohort) -> None:
    """Check answers against the exam, and store them as the forecasts of the model `name`.

    This writes `data/forecasts/<name>.parquet`, and a card that marks the model as not audited.
    """
    path = forecast_path(name, cohort.root)
    path.unlink(missing_ok=True)
    writer = ModelWriter(cohort.root / paths.MODELS / name)
    tables = []
    with blamed_on(str(source)) if isinstance(source, Path) else nullcontext():
        sheet, questions = read_sheet(source, entry.unit), all_questions(cohort)
        if "label" in sheet.values and (sheet.steps != cohort.horizon).any():
            raise GlycastError(f"labels are for the last step alone, which is {cohort.horizon}")
        if (sheet.steps == sheet.steps[0]).all():
            questions = questions[questions["step"] == cohort.horizon]
        places = match(sheet, questions, cohort)
        rows_of, event = questions.groupby("person").indices, _event(sheet.values)
        for exam in cohort.exams():
            rows = places[rows_of[exam.person]].reshape(len(exam.origins), -1)
            forecast = forecast_from({key: each[rows] for key, each in sheet.values.items()}, event)
            if fault := find_fault(forecast, len(rows), exam.horizon, partial=True):
                advice = ", or call the column `forecast (mmol/L)`" if "mmol" in fault else ""
                raise GlycastError(f"person {exam.person}: {fault}{advice}")
            forecast, writer.clipped[exam.person] = clip_to_sensor(
                forecast, exam.timeline, exam.origins
            )
            origins = exam.timeline.time[exam.origins]
            tables.append(forecast_rows(exam.person, origins, exam.horizon, forecast))

    recorded = recorded_limits(source) if isinstance(source, Path) else None
    write_forecasts(path, tables, cohort.facts, recorded or entry.limits)
    if isinstance(source, Path) and _recorded_fingerprint(source) not in (None, cohort.fingerprint):
        # Its rows match the exam, so it is still scored. The two sets of data may differ only in a
        # signal or a person that does not matter here.
        writer.note(_OTHER_DATA, "remark", cohort.people)
        warn(f"{name}: {_OTHER_DATA}")
    writer.traits = Traits(audited=False)
    # The path is withheld: the report shows these settings, and a file's name may hold the wearer's
    # name.
    writer.finish({"kind": entry.kind, "settings": {"path": "not shown"}, "libraries": {}}, cohort)


def _recorded_fingerprint(path: Path) -> str | None:
    """Return the fingerprint of the data behind a forecast file that glycast wrote."""
    try:
        metadata = pq.read_schema(path).metadata or {}
    except pa.ArrowInvalid:
        return None
    return json.loads(metadata.get(b"glycast", "{}")).get("data_fingerprint")


def _event(values: Mapping[str, np.ndarray]) -> Event | None:
    """Return the event that two-class labels are about, or None for any other answers."""
    labels = set(np.unique(values.get("label", [])))
    events = [event for event in get_args(Event) if event in labels]
    return events[0] if NO_EVENT in labels and len(events) == 1 else None
