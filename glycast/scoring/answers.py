"""Read the forecasts that the models stored, and check them against the exam."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError
from glycast.forecast_files import ForecastFile, forecast_path
from glycast.forecasts import Forecast
from glycast.scoring.cache import Cache, file_digest, key_of
from glycast.scoring.provenance import card_of
from glycast.timeline.exam import Exam
from glycast.timeline.store import Cohort

Answered = tuple[Exam, dict[str, Forecast]]  # one person's exam, and each model's forecast


class Answers:
    """The stored forecasts of several models.

    Iterating yields each person's exam, with every model's forecast for it. Only one person is in
    memory at a time.
    """

    def __init__(self, cohort: Cohort, models: Sequence[str]) -> None:
        self.cohort, self.models = cohort, models

    def __iter__(self) -> Iterator[Answered]:
        files = {model: self.file(model) for model in self.models}
        for exam in self.cohort.exams():
            yield exam, {model: file.read(exam) for model, file in files.items()}

    def file(self, model: str) -> ForecastFile:
        """Open the model's forecast file. With several seeds, this is the first seed's."""
        return self._open(forecast_path(model, self.cohort.root))

    def seeds(self, model: str) -> list[ForecastFile]:
        """Open the model's forecast file for each of its seeds."""
        return [self._open(path) for path in self._paths(model)]

    def cached(self, work: Callable[["Answers"], list[bytes]], *inputs: object) -> dict[str, bytes]:
        """Return the result of `work` for each model, from the cache where possible.

        `work` gets the answers of the models that the cache lacks, and returns bytes for each.
        `inputs` become part of the cache key. They must name the work, and include everything that
        it reads besides the exam and the forecasts.
        """
        cache = Cache(self.cohort.root)
        keys = {
            model: key_of(*inputs, self._exam_key, *map(file_digest, self._paths(model)))
            for model in self.models
        }
        known = {model: found for model, key in keys.items() if (found := cache.get(key))}
        if changed := [model for model in keys if model not in known]:
            known |= zip(changed, work(Answers(self.cohort, changed)), strict=True)
            cache.put({keys[model]: known[model] for model in changed})
        return {model: known[model] for model in keys}

    @cached_property
    def _exam_key(self) -> str:
        """A hash of everything that defines the exam, wherever the project's folder is."""
        folders = (self.cohort.root / folder for folder in (paths.TIMELINES, paths.WINDOWS))
        files = sorted(path for folder in folders for path in folder.glob("*") if path.is_file())
        return key_of(replace(self.cohort, root=paths.HERE), *map(file_digest, files))

    def _paths(self, model: str) -> list[Path]:
        root = self.cohort.root
        others = card_of(model, root).seeds[1:]
        folder = root / paths.MODELS / model / "seeds"
        return [forecast_path(model, root), *(folder / f"{seed}.parquet" for seed in others)]

    def _open(self, path: Path) -> ForecastFile:
        file = ForecastFile(path, self.cohort.people)
        if file.data_fingerprint not in (None, self.cohort.fingerprint):
            raise GlycastError(f"{path} was made from other data: run `dvc repro`")
        return file
