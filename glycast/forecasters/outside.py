"""The two kinds that a project does not fit: forecasts and models that were made elsewhere."""

from pathlib import Path

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.settings import Limits, Thresholds, Unit
from glycast.timeline.series import Slots, Timeline

# This module is named and not imported, so that a change to the parsing of files retrains no model.
OUTSIDE_READER = "glycast.outside.take"


class Outside(Forecaster):
    """Forecasts that were made outside glycast, read from a file of answers to `glycast exam`.

    The pipeline reads the file in place of fitting a model.
    """

    kind = "file"
    learns = False

    path: Path
    unit: Unit | None = None  # the unit of the forecasts, if the file does not give it
    limits: Limits = Limits()

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        raise GlycastError("it is a file of forecasts made elsewhere, and can make no others")


class Saved(Forecaster):
    """A model that another project fitted, which is scored here without further training."""

    kind = "saved"
    learns = False

    path: Path
    thresholds: Thresholds = Thresholds()

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        raise GlycastError(f"this entry only points to a model: open {self.path} with `load_model`")
