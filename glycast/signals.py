"""The signals that a record may hold beside glucose, and their units."""

from enum import Enum


class Kind(Enum):
    """How a signal's events turn into values per slot."""

    AMOUNT = "amount"  # events in a slot are added up; each has the time when it was complete
    RATE = "rate"  # holds until the next event; NaN means unknown from here on
    LEVEL = "level"  # each event is a sample of something continuous


# Every signal but `glucose` (CGM, mg/dL).
SIGNALS = {
    "basal": Kind.RATE,  # U/h delivered, with temporary rates and suspensions applied
    "bolus": Kind.AMOUNT,  # U; an extended bolus comes in pieces of at most 5 minutes
    "long_insulin": Kind.AMOUNT,  # U of a long-acting injection
    "carbs": Kind.AMOUNT,  # g
    "activity": Kind.LEVEL,  # a table's own activity column, in any unit
    "acceleration": Kind.LEVEL,
    "steps": Kind.AMOUNT,
    "heart_rate": Kind.LEVEL,
    "finger_stick": Kind.LEVEL,  # mg/dL by a meter
    "skin_conductance": Kind.LEVEL,
    "skin_temperature": Kind.LEVEL,
    "air_temperature": Kind.LEVEL,
    "exercise": Kind.RATE,  # the intensity while it lasts, and then 0; so are the next four
    "sleep": Kind.RATE,
    "band_sleep": Kind.RATE,
    "work": Kind.RATE,
    "illness": Kind.RATE,
    "stress": Kind.AMOUNT,  # 1 for each report
    "hypo_event": Kind.AMOUNT,  # 1 for each report
}
