"""The stage `window`, which sets the exam."""

import hashlib
from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError, warn
from glycast.files import read_json, write_json
from glycast.settings import Settings
from glycast.timeline.exam import UnscorableError, set_exam
from glycast.timeline.store import INDEX, Cohort, fingerprint, read_timeline, write_exam
from glycast.workers import progress


def window(settings: Settings, root: Path) -> None:
    """Write each person's origins, targets and training origins to `data/windows/`.

    `metrics/exam.json` counts them, and names each person who cannot be scored, with the reason.
    """
    index = read_json(root / paths.TIMELINES / INDEX)
    counts, people, unscored, digest = index["people"], {}, {}, hashlib.sha256()
    every, at = settings.exam.every, settings.exam.at
    for person in progress(list(counts), "window"):
        timeline = read_timeline(root / paths.TIMELINES, person)
        try:
            exam = set_exam(timeline, settings.horizon, settings.exam.origins, every, at)
        except UnscorableError as reason:
            warn(f"person {person} cannot be scored: {reason}")
            unscored[person] = str(reason)
            continue
        write_exam(root / paths.WINDOWS, exam)
        people[person] = len(exam.training_origins)
        counts[person] |= {"training_origins": people[person], "exam_origins": len(exam.origins)}
        digest.update(fingerprint(timeline).encode())
    if not people:
        person, why = next(iter(unscored.items()))
        raise GlycastError(f"nobody can be scored. Person {person}: {why}")

    cohort = Cohort(
        people=people,
        unscored=unscored,
        horizon=settings.horizon,
        interval=settings.interval,
        origins=settings.exam.origins,
        fingerprint=digest.hexdigest()[:16],
        **index["marks"],
        root=root,
        every=every,
        at=at,
    )
    cohort.save()
    sampling = {"every": every, "at": at} if cohort.sampling else {}
    about = {"period": cohort.period, **sampling, "people": counts, "unscored": unscored}
    write_json(root / paths.METRICS / "exam.json", cohort.facts | about)
