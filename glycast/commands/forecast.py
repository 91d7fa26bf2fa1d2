"""`glycast forecast`: the next steps from the end of a file, by a fitted or pre-trained model."""

import argparse
import json
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from glycast import paths
from glycast.api import load_model, read_person
from glycast.cards import CARD
from glycast.commands.options import (
    add_reading_arguments,
    data_settings,
    project_settings,
    unit_in_any_case,
)
from glycast.errors import GlycastError, warn
from glycast.forecasts import QUANTILES
from glycast.hints import hint
from glycast.privacy import keep_out_of_git
from glycast.records import Record
from glycast.report.chart import MG_PER_UNIT
from glycast.settings import Unit

PRETRAINED = "pretrained"
NOTICE = "Research software, not a medical device. This forecast is not for treatment decisions."
_SIDE_WORDS = {"low": "under", "high": "over"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Example: glycast forecast export.csv --plot outlook.png. {NOTICE}"
    parser.add_argument("file", type=Path, metavar="FILE", help="a supported file or folder")
    parser.add_argument(
        "--model",
        metavar="NAME",
        help="pretrained, the name of a model under models/, or the path of a model's folder "
        "(default: glycast in a project, and pretrained elsewhere)",
    )
    parser.add_argument(
        "--person",
        metavar="ID",
        help="whom to forecast for, if FILE holds several people; otherwise, the id of its person",
    )
    parser.add_argument(
        "--at",
        metavar="TIME",
        help="forecast from the last reading up to this time on the file's own clock, "
        "such as 2024-03-01T14:30",
    )
    parser.add_argument(
        "--minutes",
        type=int,
        metavar="N",
        help="how many minutes ahead to forecast (default: the model's horizon; 60 for pretrained)",
    )
    parser.add_argument(
        "--unit",
        type=unit_in_any_case,
        choices=get_args(Unit),
        help="the unit to show glucose in (default: the project's report.unit, or mg/dL)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="OUT.png",
        help="also draw the forecast, in a .png, .pdf or .svg file",
    )
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> None:
    settings, root = project_settings()
    unit = options.unit or settings.report.unit
    if options.plot and options.plot.suffix not in (".png", ".pdf", ".svg"):
        raise GlycastError(f"--plot {options.plot}: the name must end in .png, .pdf or .svg")
    models = (root or Path()) / paths.MODELS
    name = options.model or ("glycast" if root or _is_model(models / "glycast") else PRETRAINED)
    model = load_model(_model_folder(name, models))
    data = data_settings(options, options.file, settings.data)
    record = read_person(person=options.person, **data.model_dump(exclude={"people"}))
    rows = model.forecast(record, options.at, options.minutes)

    if options.plot:
        from glycast.report.outlook import save_outlook

        made = model.marks | ({"simulated": True} if record.simulated else {})
        marks = {mark: True for mark, holds in made.items() if holds}
        save_outlook(options.plot, record, rows, unit, marks, NOTICE)
        if root:
            keep_out_of_git(options.plot.absolute(), root, "the figure of --plot")
    steps = rows.drop(columns=["person", "origin"]).assign(time=rows["time"].map(_iso))
    glucose = steps.columns.intersection(["forecast", *QUANTILES])
    steps[glucose] /= MG_PER_UNIT[unit]
    limits = {side: border / MG_PER_UNIT[unit] for side, border in rows.attrs["limits"].items()}
    origin = _iso(rows["origin"].iloc[0])
    reading = rows.attrs["last_reading"] / MG_PER_UNIT[unit]
    age = _minutes_since(rows["origin"].iloc[0], record, options.at)
    summary = _chances_of_any(steps.iloc[-1], unit, limits)
    if options.json:
        output: dict[str, Any] = {
            "model": name,
            "person": record.person,
            "origin": origin,
            "last_reading": reading,
            "age_minutes": round(age),
            "unit": unit,
            "limits": limits,
            "steps": steps.to_dict("records"),
            "summary": summary,
            "warnings": rows.attrs["warnings"],
            "notice": NOTICE,
        }
        print(json.dumps(output, indent=2))
        return
    for warning in rows.attrs["warnings"]:
        warn(warning)
    print(f"Model {name}, person {record.person!r}, from {origin}, in {unit}")
    since = f"before {options.at}" if options.at else "ago, by this computer's clock"
    print(
        f"Last reading: {_format_glucose(reading, unit)} {unit}, {_format_duration(age)} {since}\n"
    )
    print(*filter(None, [_table(steps, unit, limits), summary, NOTICE]), sep="\n\n")


def _minutes_since(origin: pd.Timestamp, record: Record, at: str | None) -> float:
    """Return the age of the reading at `origin`, at the time `at` or else now."""
    if at:
        return (datetime.fromisoformat(at) - origin).total_seconds() / 60
    return (datetime.now() - record.readings["local"].iloc[-1]).total_seconds() / 60


def _format_duration(minutes: float) -> str:
    for unit, size in (("days", 1440), ("hours", 60)):
        if abs(minutes) >= 2 * size:
            return f"{minutes / size:,.0f} {unit}"
    return f"{minutes:.0f} minutes"


def _format_glucose(glucose: float, unit: Unit) -> str:
    return f"{glucose:.0f}" if unit == "mg/dL" else f"{glucose:.1f}"


def _is_model(folder: Path) -> bool:
    return (folder / CARD).is_file()


def _model_folder(name: str, models: Path) -> Path:
    """Return the folder that `--model` means: one under `models`, or a path, or `pretrained`."""
    for folder in (models / name, Path(name)):
        if _is_model(folder):
            return folder
    if name == PRETRAINED:
        return Path(name)
    fitted = [PRETRAINED, *(card.parent.name for card in models.glob(f"*/{CARD}"))]
    raise GlycastError(
        f"no fitted model {name!r}{hint(name, fitted)}: add it to `train` and run `dvc repro`, "
        f"or use --model {PRETRAINED}"
    )


def _table(steps: pd.DataFrame, unit: Unit, limits: dict[str, float]) -> str:
    """Format the steps as text, with the interval and the chances if the model gives them."""
    level = partial(_format_glucose, unit=unit)
    shown = steps[["minutes", "time"]].assign(forecast=steps["forecast"].map(level))
    if "q05" in steps:
        shown["90% interval"] = steps["q05"].map(level) + " to " + steps["q95"].map(level)
    for side, word in _SIDE_WORDS.items():
        if f"p_{side}" in steps:
            shown[f"{word} {level(limits[side])}"] = steps[f"p_{side}"].map(_format_chance)
    return shown.to_string(index=False, col_space=10)


def _chances_of_any(last: pd.Series, unit: Unit, limits: dict[str, float]) -> str | None:
    """Say in a sentence how likely any low and any high are, if the model gives those chances."""
    parts = [
        f"{word} {_format_glucose(limits[side], unit)} {unit} is "
        + _format_chance(last[f"p_any_{side}"])
        for side, word in _SIDE_WORDS.items()
        if f"p_any_{side}" in last
    ]
    if not parts:
        return None
    within = f"In the {last['minutes']} minutes after the last reading"
    return f"{within}, the chance of any reading {', and of any '.join(parts)}."


def _format_chance(chance: float) -> str:
    """Write a chance as a percentage, but never as 0% or 100%, which would read as certainty."""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"


def _iso(time: pd.Timestamp) -> str:
    return time.isoformat()
