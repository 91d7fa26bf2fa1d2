"""Finds the role of each column of a plain table, such as time or glucose, from its name."""

import re
from collections.abc import Mapping

from glycast.readers.parsing.tables import UNNAMED_TIME, find
from glycast.readers.parsing.text import simplify
from glycast.readers.parsing.words import ANY

DATE = "date|datum|fecha|data|day"
PER_FIVE_MINUTES = "u (per )?5 ?min\\w*"

_CLOCK = f"{ANY.time}|time of day"
_UNIT = r"( ?(in )?(mg ?(per )?dl|mmol( ?(per )?l)?|g l))?"
_VALUE = rf"( ?(value|level|reading|wert|waarde|varde|concentration))?{_UNIT}"
_DOSE = "( dose)?( u| iu| ie| units)?"
_SENSOR = "cgm|sensor|interstitial|historic"
_METER = "finger( ?(stick|prick))?|meter|capillary|strip|smbg|mbg"
# The names that each role's column can have, with the most reliable first.
_NAMES = {
    "person": (
        "(person|patient|subject|participant|user|pt) ?(id|no|nr|number|code)( (no|nr|number))?"
        "|usubjid|subjid|pid",
        "person|patient|subject|participant",
        "id",
    ),
    "time": (
        "(local |device |display |event |reading )?(time ?stamp|date ?(and )?time)( .*)?",
        "zeitstempel|zeitpunkt|horodatage|ts|dt|(血糖)?时间|время",
        f"({DATE}) (\\w\\w?\\w? )?{ANY.time}",
        f"(local|device|display|event|reading) ?time|({_CLOCK})( utc| local)?",
        "system ?time|(device|data) ?dt ?tm|(measured|recorded) at",
        f"{DATE}|{UNNAMED_TIME}",
    ),
    "glucose": (
        f"({_SENSOR}) ?{ANY.glucose}{_VALUE}",
        f"(cgm|sgv|sg|egv|gl)( ?(value|reading))?{_UNIT}",
        f"(sensor ?(value|reading)|dexcom gl){_UNIT}",
        f"libre gl{_UNIT}",
        f"((valeur|valore?|nivel|niveau|taux) d\\w+ (la )?)?{ANY.glucose}{_VALUE}",
        # Some data sets mean continuous glucose by `cbg`, and others capillary glucose.
        f"cbg( ?(value|reading))?{_UNIT}",
        f"(blood ?(glucose|sugar)|bgl?|gluc?|glc){_VALUE}",
        "(血糖值?|葡萄糖|глюкоза)( mg dl| mmol l| ммоль л)?",
        "((value|measurement|reading|result|level) ?)?(mg ?dl|mmol( ?l)?)",
    ),
    "finger_stick": (f"({_METER})( ?({ANY.glucose}|bg))?{_VALUE}",),
    "bolus": (
        f"(insulin )?bolus( insulin)?{_DOSE}",
        f"(fast|rapid|short)( acting)? insulin{_DOSE}",
        f"insulin{_DOSE}",
    ),
    "long_insulin": (f"(long|slow)( acting)? insulin{_DOSE}",),
    "basal": (
        f"(insulin )?basal( rate)?( u h| u hr| u per h| {PER_FIVE_MINUTES})?",
        "(insulin )?infusion( rate)? u (h|hr|per h)",
    ),
    "carbs": (f"(meal )?({ANY.carbs}|cho)( input| intake)?( g| gram\\w*)?",),
    "activity": ("activity( level)?",),
    "steps": ("steps|step count",),
    "heart_rate": ("(heart ?rate|hr)( bpm)?",),
}
_KIND_OF_ROW = ".*(type|kind|signal|event|variable|parameter|measure|name|device).*"


def usual_time_names(names: list[str]) -> list[str]:
    """Return those of `names` that are usual for a time column, with the best first."""
    found: list[str] = []
    for pattern in _NAMES["time"]:
        while name := find([name for name in names if name not in found], pattern):
            found.append(name)
    return found


def column_roles(names: list[str], mapped: Mapping[str, str | None]) -> dict[str, str]:
    """Return, for each role that has a column, a pattern that finds that column.

    `mapped` is `data.columns`, which takes precedence over the usual names.
    """
    chosen = {role: simplify(name) for role, name in mapped.items() if name}
    roles = {role: re.escape(name) for role, name in chosen.items() if name in names}
    free = [name for name in names if name not in chosen.values()]
    for role, patterns in _NAMES.items():
        for name in (find(free, pattern) for pattern in patterns):
            if name:
                roles.setdefault(role, re.escape(name))
    # `value` is glucose only where nothing suggests that it could be anything else.
    if "value" in free and set(roles) <= {"person", "time"} and not find(free, _KIND_OF_ROW):
        roles["glucose"] = "value"
    return roles
