"""Exams whose folders are kept, so that a model runs again only when something has changed."""

import hashlib
import importlib
import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from benchmarks.measure import measured
from glycast import paths
from glycast.api.request import Request
from glycast.errors import GlycastError, blamed_on
from glycast.files import read_json, write_json
from glycast.forecasters.base import Forecaster
from glycast.forecasters.flagship.base import Flagship
from glycast.forecasters.outside import Saved
from glycast.forecasters.registry import configure, registered
from glycast.pipeline.evaluate import evaluate
from glycast.pipeline.people import describe_people
from glycast.pipeline.standalone import Sitting
from glycast.pipeline.train import run_entry
from glycast.saved import SavedModel
from glycast.scoring.results import Tables, read_results
from glycast.sources import content_hash, describe_code
from glycast.workers.process import one_thread

_SECONDS_TO_TIME = 0.5


@dataclass(frozen=True)
class KeptExam:
    """An exam in a folder, with each model's forecasts and a record of what they came from."""

    sitting: Sitting

    @classmethod
    def set(cls, data: Path, root: Path, minutes: int, changes: Mapping[str, Any]) -> Self:
        """Set the exam on `data` in the folder `root`, with these changes to the defaults."""
        if not data.is_dir():
            raise GlycastError(f"there is no folder {data}: docs/data.md says where to get it")
        return cls(Request.of({"data": {"path": data}}, changes, minutes=minutes).set_exam(root))

    @property
    def root(self) -> Path:
        return self.sitting.cohort.root

    def sit(self, name: str, despite_new_code: bool = False, saved: Path | None = None) -> None:
        """Run an entry, unless it has answered these rows with these settings and this code.

        `saved` is the folder of an earlier fit of it, which then takes the place of a new one.
        """
        settings, cohort = self.sitting.settings, self.sitting.cohort
        if saved:
            entries = {name: {"kind": Saved.kind, "path": saved}}
            settings = settings.model_copy(update={"models": entries})
        model = configure(name, settings, registered(None))
        asked = {"settings": model.model_dump(mode="json"), "rows": self._hash_of_rows()}
        if saved:
            asked["fit"] = content_hash(saved)
        code = describe_code([type(model).__module__, run_entry.__module__], self.root)
        record = self._record_file(name)
        before = read_json(record) if record.exists() else {}
        if before.get("asked") == asked and (despite_new_code or before["code"] == code):
            return
        print(f"{self.root.name}: {name}", flush=True)
        record.unlink(missing_ok=True)
        with blamed_on(f"model {name}"):
            model.check()
            for module in model.heavy_imports:  # so that their loading is not timed
                importlib.import_module(module)
            with measured() as cost:
                run_entry(name, model, cohort, code, self.root)
        write_json(record, {"asked": asked, "code": code, "cpu_seconds": cost.cpu_seconds})

    def fitted(self, name: str, person: str) -> Forecaster:
        saved = SavedModel.open(self.root / paths.MODELS / name)
        return saved.unfitted.restored(saved.state(person))

    def scores(self, names: Collection[str]) -> Tables:
        settings = self.sitting.settings.model_copy(update={"train": tuple(names)})
        describe_people(settings, self.root, ())
        evaluate(settings, self.root)
        return read_results(self.root / paths.METRICS)

    def cpu_seconds(self, name: str) -> float:
        """Return the processor time that the entry took to fit and to answer."""
        return read_json(self._record_file(name))["cpu_seconds"]

    def origins_per_cpu_second(self, name: str) -> float:
        """Time the fitted entry on the longest record. A slow one gets only the first origins."""
        record = read_json(self._record_file(name))
        if "origins_per_cpu_second" not in record:
            cohort = self.sitting.cohort
            timeline = cohort.exam(max(cohort.people, key=cohort.people.__getitem__)).timeline
            origins = timeline.test_start + timeline.measured[timeline.test_start :].nonzero()[0]
            model = self.fitted(name, timeline.person)
            model.predict(timeline, origins[:1])  # loads its weights
            # A model that goes through the whole record costs as much for few origins as for all.
            whole = model.online or isinstance(model, Flagship)
            for count in (len(origins),) if whole else (16, 256, len(origins)):
                # As in a job. Threads that wait for one another would count as processor time.
                with one_thread():
                    start = time.process_time()
                    model.predict(timeline, origins[:count])
                    seconds = time.process_time() - start
                if seconds > _SECONDS_TO_TIME:
                    break
            record["origins_per_cpu_second"] = len(origins[:count]) / seconds
            write_json(self._record_file(name), record)
        return record["origins_per_cpu_second"]

    def _record_file(self, name: str) -> Path:
        return self.root / f"sat/{name}.json"

    def _hash_of_rows(self) -> str:
        digest = hashlib.sha256(self.sitting.cohort.fingerprint.encode())
        for exam in self.sitting.cohort.exams():
            digest.update(exam.origins.tobytes() + exam.training_origins.tobytes())
        return digest.hexdigest()[:16]
