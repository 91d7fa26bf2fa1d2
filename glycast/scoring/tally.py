"""The counts and sums that scoring keeps for one model, in a form that adds up over people."""

from dataclasses import dataclass, field
from typing import Any, Self

from glycast.forecasts import Side
from glycast.scoring.alarms import AlarmCurve
from glycast.scoring.any_reading import ChanceSums
from glycast.scoring.foresight.evidence import Evidence
from glycast.timeline.series import Floats, Slots

Row = dict[str, Any]


@dataclass
class ScoreTally:
    """One model's counts and sums, for one person or for several.

    They are small, so a run never holds everyone's forecasts in memory.
    """

    steps: list[Row] = field(default_factory=list)  # a row per person and step
    conditions: list[Row] = field(default_factory=list)  # a row per person and condition
    events: list[Row] = field(default_factory=list)  # a row per person and kind of event
    days: list[Floats] = field(default_factory=list)  # each person's daily sums: see `compare.Days`
    # For each person, (days, steps, 2): the number of rows and the summed squared errors. Unless
    # the run's days are resampled, all days are added into one.
    step_sums: list[Floats] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)  # of leaks
    zones: dict[str, Slots] = field(default_factory=dict)  # counts, by error grid
    warnings: dict[str, Slots] = field(default_factory=dict)  # matched events by steps of warning
    alarms: dict[Side, AlarmCurve] = field(default_factory=dict)
    reliability: dict[str, Floats] = field(default_factory=dict)  # `low`, `any_low` and so on
    any_reading: dict[Side, ChanceSums] = field(default_factory=dict)

    def add(self, other: Self) -> None:
        """Add other people's tally to this one. Lists are extended, and the rest is summed."""
        for name, theirs in vars(other).items():
            ours = getattr(self, name)
            if isinstance(ours, list):
                ours.extend(theirs)
            elif isinstance(ours, Evidence):
                self.evidence += theirs
            else:
                ours |= {
                    key: ours[key] + new if key in ours else new for key, new in theirs.items()
                }
