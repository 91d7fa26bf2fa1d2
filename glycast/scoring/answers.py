"""The stored forecasts of a cohort, checked against its exam."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from glycast import paths
from glycast.errors import GlycastError
from glycast.forecast_files import ForecastFile, forecast_path
from glycast.forecasts import Forecast
from glycast.scoring.provenance import read_card
from glycast.timeline.exam import Exam
from glycast.timeline.store import Cohort


class Answers:
    """Each person's exam with every model's checked forecast, one person in memory at a time."""

    def __init__(self, cohort: Cohort, models: Sequence[str]) -> None:
        self.cohort = cohort
        self.files = {model: self._open(forecast_path(model, cohort.root)) for model in models}

    def __iter__(self) -> Iterator[tuple[Exam, dict[str, Forecast]]]:
        for exam in self.cohort.exams():
            yield exam, {model: file.read(exam) for model, file in self.files.items()}

    def seeds(self, model: str) -> list[ForecastFile]:
        """The model's file for each of its seeds."""
        root = self.cohort.root
        others = read_card(model, root).get("seeds", ())[1:]
        folder = root / paths.MODELS / model / "seeds"
        return [self.files[model], *(self._open(folder / f"{seed}.parquet") for seed in others)]

    def _open(self, path: Path) -> ForecastFile:
        file = ForecastFile(path, self.cohort.people)
        if file.data_fingerprint not in (None, self.cohort.fingerprint):
            raise GlycastError(f"{path} was made from other data: run `dvc repro`")
        return file
