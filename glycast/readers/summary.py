"""What was read, merged and dropped, and why. It holds no trace and no device export's name."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta, timezone
from statistics import mode
from typing import Any, get_args

import numpy as np
import pandas as pd

from glycast.readers.cleaning.clocks import sampling_period
from glycast.readers.events import MINUTE, Action, Tally
from glycast.readers.messages import DataWarning, listed, message, tracked, trusted
from glycast.records import Record


@dataclass
class Summary:
    """Filled in by `read_people`, and complete once its last record has been taken."""

    people: dict[str, dict[str, Any]] = field(default_factory=dict)
    formats: Counter[str] = field(default_factory=Counter)  # files read
    passed_over: int = 0  # files of no known format
    left_out: dict[str, str] = field(default_factory=dict)  # person: reason
    simulated: bool = False
    _general: list[DataWarning] = field(default_factory=list)
    # For each text about a single person, everyone of whom it was said.
    _personal: dict[str, list[str]] = field(default_factory=dict)
    _advice: list[DataWarning] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """The full texts. They may quote the user's files, so they must stay out of git."""
        return [warning.text for warning in self.all_warnings()]

    def all_warnings(self) -> list[DataWarning]:
        """Return each warning once, with the rarer kinds first so that routine ones hide none."""
        kinds = {text: getattr(text, "template", text) for text in self._personal}
        counts = Counter(kinds.values())
        texts = sorted(kinds, key=lambda text: counts[kinds[text]])
        personal = [_said_of(self._personal[text], text) for text in texts]
        rare = sum(count == 1 for count in counts.values())
        return [
            *self._general,
            *personal[:rare],
            *self._advice,
            *_left_out(self.left_out),
            *personal[rare:],
        ]

    def warnings_about(self, person: str) -> list[str]:
        """Return the warnings that concern one person, or the files that they came from."""
        if set(self.people) == {person}:
            return self.warnings
        return [
            *(warning.text for warning in self._general if person in warning.people),
            *(_said_of([person], t).text for t, ids in self._personal.items() if person in ids),
        ]

    def warn(self, text: str, people: Iterable[str] = ()) -> None:
        """Note a warning about files or about several people."""
        self._general.append(DataWarning(text, tuple(sorted(people))))

    def warn_of_person(self, person: str, text: str) -> None:
        self._personal.setdefault(text, []).append(person)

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
        self._add_warnings(record.person, tally)

    def leave_out(self, person: str, reason: str, tally: Tally) -> None:
        self.left_out[person] = reason
        self._add_warnings(person, tally)

    def _add_warnings(self, person: str, tally: Tally) -> None:
        drops = [
            f"{count:,} {signal} ({reason})"
            for (action, signal, reason), count in sorted(tally.counts.items())
            if action == "dropped"
        ]
        for text in dict.fromkeys(tally.warnings):
            self.warn_of_person(person, text)
        if drops:
            self.warn_of_person(person, message("dropped {}", trusted(", ".join(drops))))

    def check_interval(self, interval: int) -> None:
        """Warn of people whose sensors do not read every `interval` minutes."""
        for person, about in self.people.items():
            if (own := about["interval"]) not in (None, interval):
                self.warn_of_person(
                    person,
                    message(
                        "the sampling interval is {} minutes, but `interval` is {}", own, interval
                    ),
                )
        usual = mode([about["interval"] for about in self.people.values()] or [None])
        if usual and interval < usual <= 60:
            steps = max(round(30 / usual), 1)
            advice = message(
                "most people's readings are {0} minutes apart. In a project, set `interval: {0}` "
                "and change `horizon` with it, since that counts steps: `horizon: 6` would look "
                "{1} minutes ahead and not {2}, and `horizon: {3}` looks {4} minutes ahead",
                usual,
                6 * usual,
                6 * interval,
                steps,
                steps * usual,
            )
            slow = tuple(p for p, about in self.people.items() if about["interval"] == usual)
            self._advice = [DataWarning(advice, slow)]

    def as_json(self, *, dates: bool = True) -> dict[str, Any]:
        """With `dates=False`, return only what git may track: no dates, and no quoted text."""
        hidden = () if dates else ("first", "last")
        return {
            "simulated": self.simulated,
            "files": {"read": dict(sorted(self.formats.items())), "passed_over": self.passed_over},
            "people": {
                person: {key: value for key, value in about.items() if key not in hidden}
                for person, about in self.people.items()
            },
            "left_out": self.left_out,
            "warnings": [str(text) if dates else tracked(text) for text in self.warnings],
        }


def _said_of(people: list[str], text: str) -> DataWarning:
    if len(people) == 1:
        return DataWarning(message("person {}: {}", listed(people), text), tuple(people))
    said = message("each of {:,} people ({}): {}", len(people), listed(people), text)
    return DataWarning(said, tuple(people))


def _left_out(reasons: dict[str, str]) -> Iterator[DataWarning]:
    for reason in dict.fromkeys(reasons.values()):
        people = tuple(person for person, own in reasons.items() if own == reason)
        who = listed(people)
        subject = f"person {who} is" if len(people) == 1 else f"{len(people):,} people ({who}) are"
        yield DataWarning(trusted(f"{subject} left out: {reason}"), people)


def _stamp(reading: pd.Series, has_offset: bool) -> str:
    time = reading["time"].to_pydatetime()
    if has_offset:
        offset = timedelta(seconds=(reading["time"] - reading["steady"]).total_seconds())
        time = time.replace(tzinfo=timezone(offset))
    return time.isoformat()
