"""The figure of `glycast forecast`: one forecast, with the readings before and after its origin."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from glycast.files import write_bytes
from glycast.records import Record
from glycast.report.chart import BLUE, INK, ORANGE, Axis, Chart, Figure, Layer, line_or_dots, rule
from glycast.report.drawing import render
from glycast.settings import Unit

_PAST_MINUTES = 180


def save_outlook(
    path: Path, record: Record, rows: pd.DataFrame, unit: Unit, marks: Mapping[str, bool], note: str
) -> None:
    """Draw the forecast in `rows`, which `FittedModel.forecast` returned, and write it to `path`.

    The path's suffix chooses the format.
    """
    readings, origin = record.readings, rows["origin"].iloc[0]
    start = readings.loc[readings["time"] == origin, "steady"].iloc[-1]
    minutes = (readings["steady"] - start).dt.total_seconds() / 60
    past, ahead = minutes.between(-_PAST_MINUTES, 0), rows["minutes"]
    later = (minutes > 0) & (minutes <= ahead.max() + ahead.min() / 2)
    limits = rows.attrs["limits"].values()

    layers = [rule((-_PAST_MINUTES, ahead.max()), (level, level)) for level in limits]
    if "q05" in rows:
        layers.append(
            Layer("band", ahead, rows[["q05", "q95"]].T, BLUE, "90% interval", opacity=0.15)
        )
        layers.append(
            Layer("band", ahead, rows[["q25", "q75"]].T, BLUE, "50% interval", opacity=0.3)
        )
    layers.append(Layer(line_or_dots(len(rows)), ahead, rows["forecast"], BLUE, "Forecast"))
    layers.append(Layer("dots", minutes[past], readings["value"][past], INK, "Reading", size=0.6))
    if later.any():
        came = readings["value"][later]
        layers.append(Layer("dots", minutes[later], came, ORANGE, "What then happened", size=0.6))
    chart = Chart(Axis("Minutes from the last reading"), Axis("Glucose", glucose=True), layers)
    figure = Figure(f"Forecast for {record.person} from {origin}", [chart], note)
    write_bytes(path, render(figure, unit, marks, [path.suffix[1:]])[0])
