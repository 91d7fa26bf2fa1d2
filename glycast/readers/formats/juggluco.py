"""Describes Juggluco's exports: one file of readings, and one of labelled doses and meals."""

import re

from glycast.readers.events import HOUR
from glycast.readers.formats.described import Column, Format, Layout
from glycast.readers.formats.measures import OTHER, UNKNOWN, measure_named
from glycast.readers.parsing.text import simplify

# Juggluco's default labels are translated, and cut to 11 bytes. Users can also write their own.
_LABELS = {
    "long_insulin": r"(insu?l?\w* )?(long|lang|larg|lent|dług|ba[sz])\w*( insu?\w*)?|insulina l"
    "|uzun etkili|базал|довг|持効型|长效.*",
    "bolus": r"(insu?l?\w* )?(fast|schnell|snel|rapid|szybk)\w*( insu?\w*)?|insulina r"
    "|hizlietkili|болус|швидк|速効型|快速.*",
    "carbs": r"(carb|karbonh|kohlenh|koolh|kolh|glucid|weglow)\w*|в?угл|糖質|碳水.*",
    "finger_stick": "blood|blut|bloed|blod|sang(re|ue)?|krew|kan degeri|кровь?|血糖|血液",
    OTHER: r"radeln|bici\w*|velo|fietsen|rower|cykling|camin\w+|marche|wandelen|spacer|promenad",
}


def _measure(label: str) -> str:
    """Return the signal that a label names, or `OTHER` or `UNKNOWN`."""
    known = (name for name, words in _LABELS.items() if re.fullmatch(words, simplify(label)))
    measure = next(known, None) or measure_named(label)
    # A label for glucose is not read: in some languages it means dextrose tablets, of unknown size.
    return measure if measure in _LABELS else UNKNOWN


JUGGLUCO = Format(
    "Juggluco",
    # If the app shows both units, it writes mg/dL in a column called `both`.
    (
        Layout(
            "unixtime",
            (Column("glucose", "mg dl|mmol l|both"),),
            ("sensorid",),
            wall_offset=("tz", HOUR),
        ),
        Layout(
            "unixtime",
            tuple(Column(name, simplify(name)) for name in _LABELS if name != OTHER),
            ("nr", "value", "label"),
            wall_offset=("tz", HOUR),
            measure=_measure,
        ),
    ),
)
