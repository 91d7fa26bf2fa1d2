"""What was read, merged and dropped, and why. It holds no trace and no device export's name."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import timedelta, timezone
from statistics import mode
from typing import Any, get_args

import numpy as np
import pandas as pd

from glycast.readers.cleaning.clocks import sampling_period
from glycast.readers.events import MINUTE, Action, Tally
from glycast.records import Record

_DAY = re.compile(r" on \d{4}-\d\d-\d\d")


@dataclass
class Summary:
    """Filled in by `read_people`, and complete once its last record has been taken."""

    people: dict[str, dict[str, Any]] = field(default_factory=dict)
    formats: Counter[str] = field(default_factory=Counter)  # files read
    passed_over: int = 0  # files of no known format
    left_out: dict[str, str] = field(default_factory=dict)  # person: reason
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False

    def add(self, record: Record, tally: Tally, has_offsets: bool) -> None:
        readings = record.readings
        steady = readings["steady"].to_numpy("datetime64[s]").astype(np.int64)
        period = sampling_period(steady.astype(float))
        tally.count(
            "flagged", "glucose", "at or below the sensor's range", readings["censored"] < 0
        )
        tally.count(
            "flagged", "glucose", "at or above the sensor's range", readings["censored"] > 0
        )
        actions: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))
        for (action, signal, reason), count in sorted(tally.counts.items()):
            actions[action][signal][reason] = count
        lost = sum(
            sum(actions[action].get("glucose", {}).values()) for action in ("merged", "dropped")
        )
        counts = (
            record.events["signal"].value_counts().sort_index(key=lambda names: names.astype(str))
        )
        self.people[record.person] = {
            "readings": len(readings),
            "first": _stamp(readings.iloc[0], has_offsets),
            "last": _stamp(readings.iloc[-1], has_offsets),
            "mean_glucose": round(float(readings["value"].mean()), 2),
            "interval": round(period / MINUTE) if period else None,
            "readings_in_files": len(readings) + lost,
            "signals": {name: int(n) for name, n in counts.items() if n and name != "glucose"},
            "own_split": record.test_start is not None,
            **{action: dict(actions[action]) for action in get_args(Action)},
        }
        self.simulated |= record.simulated
        self.add_warnings(record.person, tally)

    def leave_out(self, person: str, reason: str, tally: Tally) -> None:
        self.left_out[person] = reason
        self.add_warnings(person, tally)
        self.warnings.append(f"person {person} is left out: {reason}")

    def add_warnings(self, person: str, tally: Tally) -> None:
        drops = [
            f"{count:,} {signal} ({reason})"
            for (action, signal, reason), count in sorted(tally.counts.items())
            if action == "dropped"
        ]
        texts = [*tally.warnings, *([f"dropped {', '.join(drops)}"] if drops else [])]
        self.warnings += [f"person {person}: {text}" for text in texts]

    def check_interval(self, interval: int) -> None:
        """Warn of people whose sensors do not read every `interval` minutes."""
        for person, about in self.people.items():
            if about["interval"] not in (None, interval):
                self.warnings.append(
                    f"person {person}: the sampling interval is {about['interval']} minutes, "
                    f"but `interval` is {interval}"
                )
        usual = mode([about["interval"] for about in self.people.values()] or [None])
        if usual and interval < usual <= 60:
            steps = max(round(30 / usual), 1)
            self.warnings.append(
                f"most people's readings are {usual} minutes apart. In a project, set `interval: "
                f"{usual}` and change `horizon` with it, since that counts steps: `horizon: 6` "
                f"would look {6 * usual} minutes ahead and not {6 * interval}, and `horizon: "
                f"{steps}` looks {steps * usual} minutes ahead"
            )

    def as_json(self, *, dates: bool = True) -> dict[str, Any]:
        hidden = () if dates else ("first", "last")
        return {
            "simulated": self.simulated,
            "files": {"read": dict(sorted(self.formats.items())), "passed_over": self.passed_over},
            "people": {
                person: {key: value for key, value in about.items() if key not in hidden}
                for person, about in self.people.items()
            },
            "left_out": self.left_out,
            "warnings": [text if dates else _DAY.sub("", text) for text in self.warnings],
        }


def _stamp(reading: pd.Series, has_offset: bool) -> str:
    time = reading["time"].to_pydatetime()
    if has_offset:
        offset = timedelta(seconds=(reading["time"] - reading["steady"]).total_seconds())
        time = time.replace(tzinfo=timezone(offset))
    return time.isoformat()
