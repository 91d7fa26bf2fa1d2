"""What scoring keeps of one model's answers. Tallies of different people add up."""

from dataclasses import dataclass, field
from typing import Any, Self

from glycast.forecasts import Side
from glycast.scoring.alarms import AlarmCurve
from glycast.scoring.any_reading import ChanceSums
from glycast.scoring.foresight.evidence import Evidence
from glycast.timeline.series import Floats, Slots

Row = dict[str, Any]


@dataclass
class Tally:
    """Lists get an entry or a few per person; the values of dictionaries are summed."""

    steps: list[Row] = field(default_factory=list)
    conditions: list[Row] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)
    days: list[Floats] = field(default_factory=list)  # as `compare_models` takes them
    # (days, steps, 2): rows and summed squared errors. Unless days are resampled, they are one.
    step_sums: list[Floats] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)  # of leaks
    zones: dict[str, Slots] = field(default_factory=dict)  # counts, by error grid
    warnings: dict[str, Slots] = field(default_factory=dict)  # matched events by steps of warning
    alarms: dict[Side, AlarmCurve] = field(default_factory=dict)
    reliability: dict[str, Floats] = field(default_factory=dict)  # `low`, `any_low` and so on
    any_reading: dict[Side, ChanceSums] = field(default_factory=dict)

    def add(self, other: Self) -> None:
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
