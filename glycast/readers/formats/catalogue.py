"""Describes the formats that differ only in their column names. `described` reads them."""

import re
from dataclasses import replace

import numpy as np

from glycast.readers.events import MINUTE, Floats, RowTally
from glycast.readers.formats.described import Column, Format, Layout
from glycast.readers.formats.juggluco import JUGGLUCO
from glycast.readers.messages import message
from glycast.readers.parsing.tables import Book, TextTable
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.values import zero_as_blank
from glycast.readers.parsing.words import ANY, GRAMS
from glycast.readers.people.places import Owner, folder_of_an_export
from glycast.readers.source import Source

_UNIT = "mg dl|mmol l"


def _owner_named_above(book: Book, source: Source) -> Owner:
    """Return the owner that a line such as `Patient Name, ...` above the header names."""
    lines = (row for pages in book[:1] for page in pages for row in page.preamble if len(row) > 1)
    named = (row[1:] for row in lines if re.fullmatch(f"(patient ?)?{ANY.name}", simplify(row[0])))
    return source.wearer(" ".join(next(named, ())))


def _tandem_wearer(book: Book, source: Source) -> Owner:
    """Return the owner of a Tandem file.

    In Tandem Source, each file's name starts with the wearer's name and the pump's serial number.
    """
    if named := re.match(r"(.*?_(\d{6,}))_", source.path.stem):
        in_folder = named[2] in folder_of_an_export(source.path)
        owner = source.wearer(named[1], one_of_several=True)
        return replace(owner, folder_has_name=owner.folder_has_name or in_folder)
    owner = _owner_named_above(book, source)
    return owner if owner.wearer and owner.wearer.has_name else source.nameless_wearer("Tandem")


def _owner_by_file(book: Book, source: Source) -> Owner:
    """Return the owner that the file's folder and name give, as for a plain table."""
    return source.owner


def _included_extended_part(table: TextTable, tally: RowTally) -> Floats:
    """Return the part of each `Insulin Delivered` that was extended, to be subtracted from it.

    It is 0 if that column leaves out the extended part. `Standard Percent`, the share that was
    programmed to be given at once, shows which is the case.
    """
    dose, extended = table.numbers(_DELIVERED), zero_as_blank(table.numbers(_BOLEX))
    at_once = table.numbers("standard ?percent") / 100
    fit_if_included, fit_if_excluded = (
        np.isclose(extended, (1 - at_once) * total, rtol=0.05).sum()
        for total in (dose, dose + extended)
    )
    if fit_if_included == fit_if_excluded and (dose >= extended).any():
        tally.warnings.append(
            message("`Insulin Delivered` is assumed to leave out a bolus's extended part")
        )
    return np.minimum(extended, dose) * (fit_if_included > fit_if_excluded)


_EVENT_TIME = "event ?date ?time"
_DELIVERED, _BOLEX = "insulin ?delivered", "bolex ?insulin ?delivered"
_TANDEM_HEADER = "Device Type,Serial Number"
_TANDEM_PUMP = r"[^|]*(tandem|t.slim)[^|]*\|\d+\|"
TANDEM = Format(
    "Tandem",
    (
        Layout(
            _EVENT_TIME,
            (Column("glucose", "readings.*", kind="description"),),
            required=("description", "serial ?number"),
            english=f"{_TANDEM_HEADER},Description,Event Date Time,Readings",
            first_row=_TANDEM_PUMP,
        ),
        Layout(
            "completion ?date ?time",
            (
                Column("bolus", _DELIVERED, subtract=_included_extended_part),
                Column(
                    "bolus",
                    _BOLEX,
                    time="bolex ?start ?date ?time",
                    end="bolex ?completion ?date ?time",
                    duration=("duration( mins)?", MINUTE),
                ),
                Column("carbs", "carb ?size", time="request ?date ?time|bolex ?start ?date ?time"),
            ),
            required=(_BOLEX,),
            skipped="bg.*|target ?bg.*|.*(size|requested|complete|options|quickbolus)|.*bolus type",
            english="Type,,,BG,Serial Number,Completion Date Time,Insulin Delivered,,,,"
            "Bolex Start Date Time,Bolex Completion Date Time,Bolex Insulin Delivered,,"
            "Standard Percent,Duration,Carb Size,,,",
            first_row=r"bol\w+(\|[^|]*){3}\|\d{6,}\|",
        ),
        Layout(
            _EVENT_TIME,
            (Column("finger_stick", f"bg( ({_UNIT}))?"),),
            required=("description", "note"),
            english=f"{_TANDEM_HEADER},Description,Event Date Time,BG,Note",
            first_row=_TANDEM_PUMP,
        ),
        Layout(
            _EVENT_TIME,
            # A row holds the units of five minutes. The next row may come a little late.
            (Column("basal", "commanded basal dose.*", factor=12, default_seconds=7.5 * MINUTE),),
            english=f"{_TANDEM_HEADER},Event Date Time,Commanded Basal Dose",
            first_row=_TANDEM_PUMP,
        ),
        Layout(_EVENT_TIME, (Column("basal", "basal ?rate"),), identifies_format=False),
        Layout(_EVENT_TIME, (), required=("iob", "event ?id"), identifies_format=False),
        Layout("event date", (), required=("serial number", "12 am|00")),
    ),
    _tandem_wearer,
    in_sections=True,
)


def _yourloops(*columns: Column, mark: str, skipped: str = "") -> Layout:
    """Return the layout of a YourLoops table, which the column `mark` identifies."""
    offset = "timezoneoffset"
    return Layout(
        "timestamp", columns, (offset, mark), wall_offset=(offset, MINUTE), skipped=skipped
    )


YOURLOOPS = Format(
    "YourLoops",
    (
        _yourloops(Column("glucose", "value", unit="units"), mark="cgmmodel"),
        _yourloops(
            Column("carbs", "carbsvalue", entered="inputtimestamp"),
            mark="carbunit",
            skipped="bolus .*",
        ),
        _yourloops(
            Column("carbs", "confirmedcarbs"), mark="prescriptor", skipped="recommendedcarbs"
        ),
        _yourloops(Column("bolus", "delivered"), mark="prescriptor"),
        _yourloops(
            Column("basal", "rate", duration=("duration in milliseconds", 0.001)),
            mark="deliverytype",
        ),
    ),
)

_EXTENDED = "extended volume.*"
DIASEND = Format(
    "diasend",
    (
        Layout(ANY.time, (Column("finger_stick", _UNIT),), title=f"{ANY.name} \\w+ .*"),
        Layout(ANY.time, (Column("glucose", _UNIT),), identifies_format=False),
        Layout(
            ANY.time,
            (
                Column(
                    "bolus", "bolus ?vol\\w+.*", subtract=lambda table, _: table.numbers(_EXTENDED)
                ),
                Column("bolus", _EXTENDED, duration=("duration min", MINUTE)),
                Column("basal", "basal.* \\w+ h"),
                Column("carbs", f"{ANY.carbs}.*{GRAMS}"),
            ),
            identifies_format=False,
        ),
    ),
    _owner_named_above,
)

SIDIARY = Format(
    "SiDiary (xDrip+)",
    (
        Layout(
            "time",
            (
                Column("glucose", "udt cgms"),
                Column("finger_stick", "bg level"),
                Column("carbs", "ch gr"),
                Column("bolus", "bolus", kind="remark"),
            ),
            date="day",
        ),
    ),
    date_order="day_first",
)

SIBIONICS = Format(
    "Sibionics",
    (Layout("time", (Column("glucose", "sensor reading.*"),), title="sensor glucose"),),
    date_order="day_first",
)

NIGHTSCOUT_REPORT = Format(
    "Nightscout table",
    (
        Layout(
            "time",
            (Column("glucose", f"glucose ({_UNIT})", kind="type"),),
            required=("date", "type", "device", "trend", "id"),
            date="date",
        ),
        Layout(
            "time",
            (Column("bolus", "insulin u", kind="notes"), Column("carbs", "carbs g")),
            required=("date", "event type", "notes", "id"),
            date="date",
        ),
    ),
    _owner_by_file,
    in_sections=True,
)

SIMGLUCOSE = Format(
    "simglucose",
    (
        Layout(
            "time",
            (
                Column("glucose", "cgm"),
                Column("carbs", "cho", per_minute=True),
                Column("bolus", "insulin", per_minute=True),
            ),
            required=("bg", "lbgi|risk"),
            skipped="bg",
        ),
    ),
    _owner_by_file,
    simulated=True,
)

# HUPA-UCM gives basal in units per five minutes. Its carbohydrate is in servings, so is not read.
HUPA_UCM = Format(
    "HUPA-UCM",
    (
        Layout(
            "time",
            (
                Column("glucose", "glucose"),
                Column("basal", "basal rate", factor=12),
                Column("bolus", "bolus volume delivered"),
                Column("heart_rate", "heart rate"),
                Column("steps", "steps"),
            ),
            required=("calories", "basal rate", "bolus volume delivered", "carb input"),
        ),
    ),
    lambda book, source: source.wearer(None),
)

INSULIN_IN_ONE_SUM = message(
    "the data set gives basal and bolus insulin as one sum, so all of it is read as boluses"
)
# BrisT1D's `activity` is a label such as `Walk`, so it is not read. Each row is from one device.
BRIST1D = Format(
    "BrisT1D",
    (
        Layout(
            "timestamp",
            (
                Column("glucose", "bg"),
                Column("bolus", "insulin", warning=INSULIN_IN_ONE_SUM),
                Column("carbs", "carbs"),
                Column("heart_rate", "hr"),
                Column("steps", "steps"),
            ),
            required=("dist", "cals"),
        ),
    ),
    _owner_by_file,
)

FORMATS = (
    TANDEM,
    YOURLOOPS,
    DIASEND,
    SIDIARY,
    JUGGLUCO,
    SIBIONICS,
    NIGHTSCOUT_REPORT,
    SIMGLUCOSE,
    HUPA_UCM,
    BRIST1D,
)
