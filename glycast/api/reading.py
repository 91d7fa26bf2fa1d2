"""`read_person`: one person's record, ready for a forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import ValidationError

from glycast.api.keywords import explains_keywords, without_none
from glycast.api.tables import Data, as_path
from glycast.errors import GlycastError, file_errors_explained
from glycast.hints import explain
from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.records import Record
from glycast.settings import DataSettings, DateOrder, PeopleBy, Unit
from glycast.workers.spawned import kept_workers

_IDS_SHOWN = 10


@explains_keywords
def read_person(
    path: Data,
    person: str | None = None,
    *,
    people: str | Sequence[str] | None = None,
    cohorts: str | Sequence[str] | None = None,
    people_table: str | Path | None = None,
    people_by: PeopleBy | None = None,
    last_days: float | None = None,
    unit: Unit | None = None,
    date_order: DateOrder | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str | None] | None = None,
) -> Record:
    """Read one person's record, to forecast from it.

    Parameters
    ----------
    path : str, pathlib.Path or pandas.DataFrame
        A supported file or folder, or a table with the columns `time` and `glucose`. The table may
        also have `person`, `bolus` (U), `basal` (U/h), `carbs` (g) and `activity`.
    person : str, optional
        If the data holds several people, the id of the one to read. If it holds one, the id to
        give them, so that a model that was fitted per person knows whose record this is.
    people : str or list of str, optional
        Read only the people with these ids, which saves time in a large folder.
    cohorts : list of str, optional
        The sub-folders of `path` that are each a cohort. Ids then become `cohort/id`.
    people_table : str or pathlib.Path, optional
        A table of people's attributes that lies among the data, and is not to be read as data.
    people_by : {"folder", "file"}, optional
        Whether each folder or each file is one person, where the layout does not show it.
    last_days : float, optional
        Has no effect: the record is always whole. It is accepted so that you can pass all of a
        project's `data` settings.
    unit : {"mg/dL", "mmol/L"}, optional
        The unit of glucose in files that do not show it. The record is always in mg/dL.
    date_order : {"day_first", "month_first"}, optional
        How to read a date such as 03/04/2024, in files that do not show it.
    timezone : str, optional
        The wearer's time zone, such as "Europe/London", which says when their clock changed.
    columns : dict, optional
        A table's own column names, where they are unusual, such as `{"glucose": "BG"}`. The keys
        are person, time, glucose, bolus, basal, carbs and activity.

    Returns
    -------
    Record
        The record to pass to `FittedModel.forecast`. It has:

        - `person`: the id.
        - `events`: a DataFrame of all that was recorded, with `time`, `signal` and `value`.
        - `readings`: the rows of `events` that are glucose readings, with `value` in mg/dL.
        - `warnings`: the reader's warnings about this person, which a forecast repeats.

    Raises
    ------
    GlycastError
        If the data cannot be read, an option is wrong, or the data holds several people and
        `person` is none of them. The message then lists their ids.

    Examples
    --------
    >>> from glycast.api import read_person
    >>> record = read_person("data/simulated", person="simulated-1")
    >>> record.person
    'simulated-1'
    >>> bool(record.readings["value"].between(40, 400).all())
    True
    """
    options = without_none(
        people=people,
        cohorts=cohorts,
        people_table=people_table,
        people_by=people_by,
        last_days=last_days,
        unit=unit,
        date_order=date_order,
        timezone=timezone,
        columns=columns,
    )
    summary, chosen = Summary(), None
    person = None if person is None else str(person)
    with file_errors_explained(), kept_workers(), TemporaryDirectory(prefix="glycast-") as scratch:
        try:
            data = DataSettings(path=as_path(path, Path(scratch), "data"), **options)
        except ValidationError as error:
            raise GlycastError(explain(error, DataSettings)) from None
        for record in read_people(data, summary):
            if chosen is None or record.person == person:
                chosen = record
    if chosen is None or (len(summary.people) > 1 and chosen.person != person):
        raise GlycastError(f"choose a person (--person) from: {first_ids(summary.people)}")
    warnings = tuple(summary.warnings_about(chosen.person))
    return replace(chosen, person=person or chosen.person, warnings=warnings)


def first_ids(people: Mapping[str, object]) -> str:
    """List the first few people's ids, for a message."""
    return ", ".join(list(people)[:_IDS_SHOWN]) + (" ..." if len(people) > _IDS_SHOWN else "")
