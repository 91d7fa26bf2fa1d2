"""Put each person's events on a regular timeline, and split it."""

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
    people, simulated = {}, False
    for path in progress(sorted((root / paths.EVENTS).glob("[!.]*.parquet")), "preprocess"):
        record = read_record(path)
        timeline = build_timeline(
            record, settings.interval, settings.split.test_fraction, settings.data.last_days
        )
        people[record.person] = {
            "readings": len(record.readings),
            "readings_on_grid": int(timeline.measured.sum()),
            "slots": len(timeline),
        }
        simulated |= record.simulated
        if settings.exam.allow_leak:
            timeline = interpolate_whole_record(timeline)
        write_timeline(root / paths.TIMELINES, timeline)
    if not people:
        raise GlycastError(f"{root / paths.EVENTS} holds no events: run the ingest stage first")
    marks = {"simulated": simulated, "allow_leak": settings.exam.allow_leak}
    write_json(
        root / paths.TIMELINES / INDEX, {"people": dict(sorted(people.items())), "marks": marks}
    )
