"""Train an experiment's models. A model is trained only once for its settings, code and data."""

import hashlib
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from glycast import paths
from glycast.cards import Card
from glycast.errors import blamed_on, logger
from glycast.files import read_json
from glycast.forecast_files import forecast_path, forecast_rows, write_forecasts
from glycast.forecasters.base import Forecaster
from glycast.forecasters.neural.stacks import Stack
from glycast.pipeline.train import train
from glycast.protocols import answer, held_out_attribute
from glycast.sources import describe_code
from glycast.studies.workspace import copy
from glycast.timeline.attributes import read_attributes
from glycast.timeline.store import Cohort


@dataclass(frozen=True)
class Fits:
    """The models of the experiment at `root`. Their forecasts and cards are kept in `store`."""

    models: dict[str, Forecaster]
    root: Path
    store: Path
    project: Path  # where custom models come from

    @cached_property
    def cohort(self) -> Cohort:
        return Cohort.load(self.root)

    def to_train(self) -> dict[str, dict[str, str]]:
        """Return the models that are still to train.

        A stack trains its base models too. So each name maps to the entries that equal one of its
        parts, with that part's name, and those entries are not trained again.
        """
        missing = {name: self.models[name] for name in self.models if not self._kept(name).is_dir()}
        holders: dict[str, dict[str, str]] = {name: {} for name in missing}
        stacks = {name: model for name, model in missing.items() if isinstance(model, Stack)}
        for holder, stack in stacks.items():
            for name, model in missing.items():
                if name in holders and (part := stack.name_of_part(model)):
                    holders[holder][name] = part
                    del holders[name]
        return holders

    def complete(self) -> None:
        """Leave every model's forecast and card under `root`, as the train stage would."""
        for name, parts in self.to_train().items():
            logger.info(f"  training {name}")
            with blamed_on(f"model {name}"):
                train(name, self.root, self.project)
                for entry, part in parts.items():
                    self._answer_with_part(entry, name, part)
            for entry in (*parts, name):
                self._keep(entry)
        for name in self.models:
            for kept, placed in self._places(name, self._kept(name)):
                copy(kept, placed)

    def _kept(self, name: str) -> Path:
        """Return the folder that keeps a model, named by a hash of all that it depends on."""
        cohort = self.cohort
        plan = read_json(self.root / paths.PLAN / f"{name}.json")
        attribute = held_out_attribute(self.models[name])
        groups = attribute and read_attributes(self.root).get(attribute)
        facts = (
            plan,
            groups,
            self._training_code,
            cohort.fingerprint,
            cohort.origins,
            cohort.sampling,
            cohort.marks,
        )
        return self.store / hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    @cached_property
    def _training_code(self) -> dict[str, dict[str, str]]:
        return describe_code(["glycast.pipeline.train"], self.root)

    def _places(self, name: str, kept: Path) -> list[tuple[Path, Path]]:
        return [
            (kept / "forecast.parquet", forecast_path(name, self.root)),
            (kept / "model", self.root / paths.MODELS / name),
        ]

    def _keep(self, name: str) -> None:
        """Copy a finished model's forecast and card to the store."""
        # The fitted states are large, and no table reads them.
        shutil.rmtree(self.root / paths.MODELS / name / "fits", ignore_errors=True)
        unfinished = self.store / "unfinished"
        shutil.rmtree(unfinished, ignore_errors=True)
        for kept, placed in self._places(name, unfinished):
            copy(placed, kept)
        unfinished.rename(self._kept(name))

    def _answer_with_part(self, name: str, holder: str, part: str) -> None:
        """Write the forecast and card of the entry `name` from a part of the stack `holder`."""
        stack, folder, clipped = self.models[holder], self.root / paths.MODELS / holder, {}
        assert isinstance(stack, Stack)
        card = Card.read(folder)

        def tables() -> Iterator[pa.Table]:
            for exam in self.cohort.exams():
                fitted = stack.restored((folder / card.fits[exam.person]).read_bytes())
                forecast, count = answer(fitted.first_level()[part], exam.timeline, exam.origins)
                clipped[exam.person] = count
                origins = exam.timeline.time[exam.origins]
                yield forecast_rows(exam.person, origins, exam.horizon, forecast)

        facts = {"data_fingerprint": self.cohort.fingerprint, **self.cohort.marks}
        write_forecasts(forecast_path(name, self.root), tables(), facts)
        model = self.models[name]
        own = {"kind": model.kind, "settings": model.model_dump(mode="json"), "clipped": clipped}
        card.model_copy(update=own).write(self.root / paths.MODELS / name)
