"""Entries that this project does not fit: forecasts, and models, that were made elsewhere."""

from pathlib import Path

from glycast.errors import GlycastError
from glycast.forecasters.base import Forecaster
from glycast.forecasts import Forecast
from glycast.settings import Limits, Thresholds, Unit
from glycast.timeline.series import Slots, Timeline

# Imported by name, so that a change to the parsing of files retrains no model.
OUTSIDE_READER = "glycast.outside.take"


class Outside(Forecaster):
    """Names a file of answers to `glycast exam`. The pipeline reads it in place of a fit."""

    kind = "file"
    learns = False

    path: Path
    unit: Unit | None = None  # for a file that does not say
    limits: Limits = Limits()

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        raise GlycastError("it is a file of forecasts made elsewhere, and can make no others")


class Saved(Forecaster):
    """Names the folder of a model that another project fitted, which sits this exam unchanged."""

    kind = "saved"
    learns = False

    path: Path
    thresholds: Thresholds = Thresholds()

    def predict(self, timeline: Timeline, origins: Slots) -> Forecast:
        raise GlycastError(f"it only names a model: open {self.path} with `load_model`")
