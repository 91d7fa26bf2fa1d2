"""The stage `ingest`, which reads the user's files into one table of events per person."""

from collections.abc import Mapping
from pathlib import Path

from glycast import paths
from glycast.errors import logger
from glycast.files import write_json
from glycast.pipeline.data_warnings import keep_warnings
from glycast.privacy import keep_out_of_git
from glycast.project.nested import refuse_nested_project
from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.records import record_path, write_record
from glycast.settings import DataSettings, Settings


def ingest(settings: Settings, root: Path) -> None:
    """Read the files at `data.path`, and write `data/events/` and `metrics/data.json`."""
    # An older project's stage script may not check its inputs before it calls this.
    keep_out_of_git(settings.data.path, root)
    if (root / paths.PIPELINE).is_file():
        refuse_nested_project(settings.data.path, root)
    record_summary(read_events(settings.data.within(root), root), settings.interval, root)


def read_events(
    data: DataSettings, root: Path, cohorts: Mapping[str, Path] | None = None
) -> Summary:
    """Write each person's events under `root`, and return a summary of what was read.

    `cohorts` maps each cohort's name to its file or folder, which need not be under `data.path`.
    """
    summary = Summary()
    for record in read_people(data, summary, cohorts):
        write_record(root / paths.EVENTS, record)
    # DVC empties the folder first, but a stage that is run by hand must not keep earlier people.
    written = {record_path(root / paths.EVENTS, person) for person in summary.people}
    for stale in set((root / paths.EVENTS).glob("*.parquet")) - written:
        stale.unlink()
    return summary


def record_summary(summary: Summary, interval: int, root: Path) -> None:
    """Check `interval` against the data, and write `metrics/data.json` and the warnings."""
    summary.check_interval(interval)
    # Git tracks this file, so it holds no dates and no text from the user's files. Either could
    # help to identify a person.
    write_json(root / paths.METRICS / "data.json", summary.as_json(dates=False))
    keep_warnings(root / paths.EVENTS, summary.all_warnings())
    readings = sum(about["readings"] for about in summary.people.values())
    kind = "simulated readings" if summary.simulated else "readings"
    logger.info(f"people: {len(summary.people):,}; {kind}: {readings:,}")
