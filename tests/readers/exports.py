"""Small made-up exports, and the way that tests read them."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd

from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.settings import DataSettings

CLARITY_HEADER = (
    "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,Device Info,"
    "Source Device ID,Glucose Value (mg/dL),Insulin Value (u),Carb Value (grams),"
    "Duration (hh:mm:ss),Glucose Rate of Change (mg/dL/min),Transmitter Time (Long Integer)"
)


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        text = content if isinstance(content, str | bytes) else json.dumps(content)
        (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(sheets):
    """The bytes of a workbook, from the rows of each sheet by its title."""
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def read_all(folder, files, **settings):
    """The records by person, and the summary."""
    write(folder, files)
    summary = Summary()
    records = read_people(DataSettings(path=folder, **settings), summary)
    return {record.person: record for record in records}, summary


def read_one(folder, files, **settings):
    """The only record, and what the summary says of it, with all warnings as one text."""
    records, summary = read_all(folder, files, **settings)
    (record,) = records.values()
    return record, summary.people[record.person] | {"warnings": "\n".join(summary.warnings)}


def glucose(record):
    return record.readings["value"].round(1).tolist()


def events(record, signal, clock="time"):
    """A signal as (HH:MM, value), with None for an unknown value."""
    rows = record.events[record.events["signal"] == signal]
    values = [None if np.isnan(value) else round(value, 3) for value in rows["value"]]
    return list(zip(rows[clock].dt.strftime("%H:%M"), values, strict=True))


def times(count, start="2024-01-13 00:00", minutes=5, zone=None):
    return pd.date_range(start, periods=count, freq=f"{minutes}min", tz=zone)


def trace(count, seed=0):
    """Whole mg/dL that wander and jitter like a raw sensor's."""
    rng = np.random.default_rng(seed)
    phase = np.cumsum(rng.normal(0.04, 0.02, count)) + seed
    return np.rint(150 + 70 * np.sin(phase) + rng.normal(0, 3, count))


def table(stamps, values, header="time,glucose"):
    return "\n".join([header, *(f"{t},{v}" for t, v in zip(stamps, values, strict=True))])


def clarity(rows, alerts=4, name="Ada,Quill"):
    """Rows are (time, type, subtype, glucose, insulin, carbs)."""
    first, last = name.split(",")
    lines = [CLARITY_HEADER, f"1,,FirstName,,{first}", f"2,,LastName,,{last}"]
    lines += ["3,,DateOfBirth,,1971-02-03", *["4,,Alert,High,,,SN77123,250"] * alerts]
    for time, kind, subtype, value, insulin, carbs in rows:
        lines.append(f"9,{time},{kind},{subtype},,,SN77123,{value},{insulin},{carbs},,,")
    return "\n".join(lines)


def clarity_readings(stamps, values, **options):
    rows = [(t, "EGV", "", v, "", "") for t, v in zip(stamps, values, strict=True)]
    return clarity(rows, **options)


def entries(stamps, values, **fields):
    return [
        {"type": "sgv", "date": int(stamp.timestamp() * 1000), "sgv": float(value), **fields}
        for stamp, value in zip(stamps, values, strict=True)
    ]


def ohio(stamps, values, sections="", person="559", attributes=""):
    rows = "".join(
        f'<event ts="{t:%d-%m-%Y %H:%M:%S}" value="{v}"/>'
        for t, v in zip(stamps, values, strict=True)
    )
    readings = f"<glucose_level>{rows}</glucose_level>"
    return f'<patient id="{person}" {attributes}>{readings}{sections}</patient>'
