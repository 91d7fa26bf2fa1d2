"""Summarises what was read, merged and dropped, and why.

The summary holds no readings, and never the file name of a device's export.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta, timezone
from statistics import mode
from typing import Any, get_args

import numpy as np
import pandas as pd

from glycast.readers.cleaning.clocks import sampling_period
from glycast.readers.events import MINUTE, Action, RowTally
from glycast.readers.messages import DataWarning, listed, message, tracked, trusted
from glycast.records import Record


@dataclass
class Summary:
    """The counts and warnings of one call of `read_people`.

    It is complete only once that call's last record has been taken.
    """

    people: dict[str, dict[str, Any]] = field(default_factory=dict)
    formats: Counter[str] = field(default_factory=Counter)  # the number of files read, by format
    passed_over: int = 0  # the number of files that were skipped, as their format is unknown
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by person
    simulated: bool = False
    _general: list[DataWarning] = field(default_factory=list)
    # Each warning about a single person, with everyone for whom it was raised.
    _personal: dict[str, list[str]] = field(default_factory=dict)
    _advice: list[DataWarning] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """The full text of each warning. It may quote the user's files, so keep it out of git."""
        return [warning.text for warning in self.all_warnings()]

    def all_warnings(self) -> list[DataWarning]:
        """Return each warning once. Rare kinds come first, so that routine ones hide none."""
        kinds = {text: getattr(text, "template", text) for text in self._personal}
        counts = Counter(kinds.values())
        texts = sorted(kinds, key=lambda text: counts[kinds[text]])
        personal = [_with_ids(self._personal[text], text) for text in texts]
        rare = sum(count == 1 for count in counts.values())
        return [
            *self._general,
            *personal[:rare],
            *self._advice,
            *_left_out_warnings(self.left_out),
            *personal[rare:],
        ]

    def warnings_about(self, person: str) -> list[str]:
        """Return the warnings that concern one person, or the files that they came from."""
        if set(self.people) == {person}:
            return self.warnings
        return [
            *(warning.text for warning in self._general if person in warning.people),
            *(_with_ids([person], t).text for t, ids in self._personal.items() if person in ids),
        ]

    def warn(self, text: str, people: Iterable[str] = ()) -> None:
        """Add a warning about files, or about several people."""
        self._general.append(DataWarning(text, tuple(sorted(people))))

    def warn_of_person(self, person: str, text: str) -> None:
        """Add a warning about one person. People with the same warning are listed together."""
        self._personal.setdefault(text, []).append(person)

    def add(self, record: Record, tally: RowTally, has_offsets: bool) -> None:
        """Add a person's counts and warnings. With `has_offsets`, times show their UTC offset."""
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
            "first": _iso_time(readings.iloc[0], has_offsets),
            "last": _iso_time(readings.iloc[-1], has_offsets),
            "mean_glucose": round(float(readings["value"].mean()), 2),
            "interval": round(period / MINUTE) if period else None,
            "readings_in_files": len(readings) + lost,
            "signals": {name: int(n) for name, n in counts.items() if n and name != "glucose"},
            "own_split": record.test_start is not None,
            **{action: dict(actions[action]) for action in get_args(Action)},
        }
        self.simulated |= record.simulated
        self._add_warnings(record.person, tally)

    def leave_out(self, person: str, reason: str, tally: RowTally) -> None:
        """Note that a person gets no record, and why."""
        self.left_out[person] = reason
        self._add_warnings(person, tally)

    def _add_warnings(self, person: str, tally: RowTally) -> None:
        """Add the tally's warnings for a person, and one more that lists what was dropped."""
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
                "most people's readings are {0} minutes apart. In a project, set `interval: "
                "{0}`. Change `horizon` too, because it counts steps: `horizon: 6` would look "
                "{1} minutes ahead and not {2}, while `horizon: {3}` looks {4} minutes ahead",
                usual,
                6 * usual,
                6 * interval,
                steps,
                steps * usual,
            )
            slow = tuple(p for p, about in self.people.items() if about["interval"] == usual)
            self._advice = [DataWarning(advice, slow)]

    def as_json(self, *, dates: bool = True) -> dict[str, Any]:
        """Return the summary as JSON data.

        With `dates=False`, it holds only what git may track: no dates, and no quoted text.
        """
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


def _with_ids(people: list[str], text: str) -> DataWarning:
    """Return the warning with the ids of the people whom it concerns in front of it."""
    if len(people) == 1:
        return DataWarning(message("person {}: {}", listed(people), text), tuple(people))
    full_text = message("each of {:,} people ({}): {}", len(people), listed(people), text)
    return DataWarning(full_text, tuple(people))


def _left_out_warnings(reasons: dict[str, str]) -> Iterator[DataWarning]:
    """Yield one warning for each reason for which people were left out."""
    for reason in dict.fromkeys(reasons.values()):
        people = tuple(person for person, own in reasons.items() if own == reason)
        who = listed(people)
        subject = f"person {who} is" if len(people) == 1 else f"{len(people):,} people ({who}) are"
        yield DataWarning(trusted(f"{subject} left out: {reason}"), people)


def _iso_time(reading: pd.Series, has_offset: bool) -> str:
    """Return a reading's time in ISO 8601, with its offset from UTC if the source gave one."""
    time = reading["time"].to_pydatetime()
    if has_offset:
        offset = timedelta(seconds=(reading["time"] - reading["steady"]).total_seconds())
        time = time.replace(tzinfo=timezone(offset))
    return time.isoformat()
