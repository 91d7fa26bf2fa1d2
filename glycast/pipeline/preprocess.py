"""The stage `preprocess`, which puts each person's events on a regular timeline."""

from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import write_json
from glycast.records import read_record
from glycast.settings import Settings
from glycast.timeline.grid import build_timeline, interpolate_whole_record
from glycast.timeline.store import INDEX, write_timeline
from glycast.workers import progress


def preprocess(settings: Settings, root: Path) -> None:
    """Write each person's timeline, with the start of its test period, to `data/timelines/`."""
    events, timelines, exam = root / paths.EVENTS, root / paths.TIMELINES, settings.exam
    people, simulated = {}, False
    for path in progress(sorted(events.glob("[!.]*.parquet")), "preprocess"):
        record = read_record(path)
        timeline = build_timeline(
            record,
            settings.interval,
            settings.split.test_fraction,
            settings.data.last_days,
            period=exam.period,
        )
        people[record.person] = {
            "readings": len(record.readings),
            "readings_on_grid": int(timeline.measured.sum()),
            "slots": len(timeline),
        }
        simulated |= record.simulated
        if exam.allow_leak:
            timeline = interpolate_whole_record(timeline)
        write_timeline(timelines, timeline)
    if not people:
        raise GlycastError(f"{events} holds no events: run the ingest stage first")
    marks = {
        "simulated": simulated,
        "allow_leak": exam.allow_leak,
        "validation": exam.period == "validation",
    }
    write_json(timelines / INDEX, {"people": dict(sorted(people.items())), "marks": marks})
