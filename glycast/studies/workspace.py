"""A study's own folder, so that its experiments leave the user's project alone."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from glycast import paths
from glycast.errors import GlycastError
from glycast.files import read_json, write_text
from glycast.pipeline.ingest import ingest
from glycast.pipeline.people import describe_people
from glycast.pipeline.plan import plan
from glycast.pipeline.preprocess import preprocess
from glycast.pipeline.simulate import simulate
from glycast.pipeline.window import window
from glycast.protocols import held_out_attribute
from glycast.settings import Settings
from glycast.studies.experiments import Experiment
from glycast.timeline.exam import MIN_TRAINING_TARGETS
from glycast.timeline.store import INDEX, read_timeline, write_timeline

FOLDER = Path("data/studies")
_INGESTED = (paths.EVENTS, paths.METRICS / "data.json")


@dataclass
class Workspace:
    """The folders in which a study works."""

    project: Path
    experiments: Path  # made afresh by every run
    fits: Path  # kept from run to run
    _ingested: dict[str, Path] = field(default_factory=dict)

    def set_exam(self, name: str, experiment: Experiment) -> Path:
        """Run the stages before `train` in a folder of that name, laid out as a project."""
        root, settings = self.experiments / name, experiment.settings
        params = yaml.safe_dump(settings.model_dump(mode="json"), sort_keys=False)
        write_text(root / paths.PARAMS, params)
        models = plan(settings, root, self.project)
        settings = settings.model_copy(update={"data": settings.data.with_full_table_path()})
        self._ingest(settings, root)
        describe_people(settings, root, filter(None, map(held_out_attribute, models.values())))
        preprocess(settings, root)
        if experiment.whole_record:
            _test_from_the_start(root / paths.TIMELINES, settings.horizon)
        window(settings, root)
        return root

    def _ingest(self, settings: Settings, root: Path) -> None:
        """Read the data into `root`, or copy it from an experiment that has read the same."""
        key = settings.model_dump_json(include={"data", "simulate", "interval"})
        if earlier := self._ingested.get(key):
            for path in _INGESTED:
                copy(earlier / path, root / path)
            return
        source = settings.data.path.expanduser().absolute()
        if source.resolve() == (self.project / paths.SIMULATED).resolve():
            simulate(settings, root)
            source = paths.SIMULATED
        elif root.resolve().is_relative_to(source.resolve()):
            raise GlycastError(
                f"the data's folder {source} holds the study's own work: name one inside it"
            )
        data = settings.data.model_copy(update={"path": source})
        ingest(settings.model_copy(update={"data": data}), root)
        self._ingested[key] = root


@contextmanager
def workspace_for(study: str, project: Path, *, trial: bool = False) -> Iterator[Workspace]:
    """Lock the study's folder for this process. A `trial` works apart, and changes nothing."""
    from dvc.lock import Lock, LockError

    folder = project / FOLDER / study
    write_text(folder / ".gitignore", "*\n")
    if trial:
        with TemporaryDirectory(dir=folder) as experiments:
            yield Workspace(project, Path(experiments), folder / "fits")
        return
    lock = Lock(str(folder / "lock"))
    try:
        lock.lock()
    except LockError:
        raise GlycastError(f"the study {study} is already running in this project") from None
    try:
        shutil.rmtree(folder / "experiments", ignore_errors=True)
        yield Workspace(project, folder / "experiments", folder / "fits")
    finally:
        lock.unlock()


def copy(source: Path, target: Path) -> None:
    """Copy a file or a folder. Do nothing if `source` does not exist."""
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    elif source.is_file():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, target)


def _test_from_the_start(timelines: Path, horizon: int) -> None:
    """Leave each person the shortest training period that the exam accepts."""
    for person in read_json(timelines / INDEX)["people"]:
        timeline = read_timeline(timelines, person)
        pairs = np.flatnonzero(timeline.measured[:-horizon] & timeline.measured[horizon:])
        if len(pairs) >= MIN_TRAINING_TARGETS:
            start = int(pairs[MIN_TRAINING_TARGETS - 1]) + horizon + 1
            write_timeline(timelines, replace(timeline, test_start=start))
