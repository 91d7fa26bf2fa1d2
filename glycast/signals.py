"""The signals that a record may hold beside glucose, and their units."""

from enum import Enum


class Kind(Enum):
    """How a signal's events turn into values per slot."""

    AMOUNT = "amount"  # adds up; stamped when it is complete
    RATE = "rate"  # holds until the next event; NaN means unknown from here on
    LEVEL = "level"  # a sample of something continuous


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
    "exercise": Kind.RATE,  # intensity while it lasts, then 0; likewise the next four
    "sleep": Kind.RATE,
    "band_sleep": Kind.RATE,
    "work": Kind.RATE,
    "illness": Kind.RATE,
    "stress": Kind.AMOUNT,  # 1 per report; likewise the next
    "hypo_event": Kind.AMOUNT,
}
