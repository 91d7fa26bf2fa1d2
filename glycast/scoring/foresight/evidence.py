"""Run every check on every column of a forecast, and describe what the checks found."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from glycast.forecasts import SIDES, Event, Forecast, Side, beyond, classify
from glycast.scoring.events import KINDS, reached
from glycast.scoring.foresight import TOO_GOOD
from glycast.scoring.foresight.calls import Calls, Question
from glycast.scoring.foresight.common import Baselines, LeakSign
from glycast.scoring.foresight.copying import Copying
from glycast.scoring.foresight.following import Following
from glycast.scoring.foresight.smoothing import Smoothing
from glycast.settings import Limits, Thresholds
from glycast.timeline.exam import Exam
from glycast.timeline.series import Floats

Check = type[Copying] | type[Following] | type[Smoothing] | type[Calls]

# Where several checks find the same column too good, the note quotes the first.
_CHECKS = (Copying, Following, Smoothing, Calls)
_NAMED_PEOPLE = 5


class ColumnCheck(NamedTuple):
    """One check of one column."""

    check: Check
    column: str
    event: Event | None = None  # a column of labels is checked once for each event


class Suspicion(NamedTuple):
    """A sign of a leak that one check found in one column."""

    subject: ColumnCheck
    sign: LeakSign
    person: str | None  # None: everyone's rows together


@dataclass
class Evidence:
    """What the checks found for one model. Add two to pool their people.

    It holds each person's suspicions, and the summed counts by which all people are judged
    together.
    """

    counts: dict[ColumnCheck, Floats] = field(default_factory=dict)
    personal: list[Suspicion] = field(default_factory=list)

    def __add__(self, other: "Evidence") -> "Evidence":
        both = self.counts.keys() & other.counts.keys()
        summed = {subject: self.counts[subject] + other.counts[subject] for subject in both}
        return Evidence(self.counts | other.counts | summed, self.personal + other.personal)

    def suspicions(self) -> list[Suspicion]:
        """Return each person's suspicions, and then those of all people together."""
        return self.personal + _judged(self.counts, None)


class Foresight:
    """Runs the checks on one person's exam. They are prepared once, for any number of models."""

    def __init__(self, exam: Exam, thresholds: Thresholds, limits: Limits) -> None:
        self._exam, self._thresholds, self._limits = exam, thresholds, limits
        self._baselines = baselines = Baselines(exam)
        self._value_checks = Copying(baselines), Following(baselines), Smoothing(baselines)
        # Few models give chances or labels, so these checks are prepared when they are needed.
        self._chance_calls = cache(self._calls_for_chance)
        self._label_calls = cache(self._calls_for_label)

    def evidence(self, forecast: Forecast) -> Evidence:
        """Check every column of one model's forecast for this person."""
        counts = dict(self._measure(forecast))
        return Evidence(counts, _judged(counts, self._exam.person))

    def _measure(self, forecast: Forecast) -> Iterator[tuple[ColumnCheck, Floats]]:
        if forecast.point is None:
            for event in (forecast.event,) if forecast.event else KINDS:
                called = 1.0 * reached(forecast.arrays["label"], event)[:, None]
                yield (
                    ColumnCheck(Calls, "label", event),
                    self._label_calls(event).measure(called, None),
                )
            return
        for column, values in {"forecast": forecast.point, **forecast.levels}.items():
            for check in self._value_checks:
                yield ColumnCheck(type(check), column), check.measure(values)
        for side in SIDES:
            for column, up_to_step in ((f"p_{side}", False), (f"p_any_{side}", True)):
                if (chances := forecast.arrays.get(column)) is not None:
                    calls = self._chance_calls(side, up_to_step)
                    yield ColumnCheck(Calls, column), calls.measure(chances, forecast.point)

    def _calls_for_chance(self, side: Side, up_to_step: bool) -> Calls:
        past_limit = beyond(self._exam.targets, side, self._limits)
        question = Question(side, getattr(self._limits, side), past_limit, up_to_step)
        return Calls(self._baselines, question)

    def _calls_for_label(self, event: Event) -> Calls:
        past_limit = classify(self._exam.targets, self._thresholds, event) == event
        side: Side = "low" if event in ("low", "severe_low") else "high"
        return Calls(self._baselines, Question(side, getattr(self._thresholds, event), past_limit))


def too_good_note(seeds: Sequence[Evidence]) -> str | None:
    """Return a note that says what was found, in which column and for whom; None if nothing was.

    With several seeds, the note is about the first seed that is under suspicion.
    """
    for number, evidence in enumerate(seeds, 1):
        if suspicions := evidence.suspicions():
            run = f" (run {number} of its {len(seeds)} seeds)" if len(seeds) > 1 else ""
            return f"{TOO_GOOD}{run}: {'; '.join(_clauses(suspicions))}"
    return None


def _judged(counts: dict[ColumnCheck, Floats], person: str | None) -> list[Suspicion]:
    """Let each check judge its counts, and return the suspicions."""
    signs = {subject: subject.check.judge(each) for subject, each in counts.items()}
    return [Suspicion(subject, sign, person) for subject, sign in signs.items() if sign]


def _clauses(suspicions: Iterable[Suspicion]) -> Iterator[str]:
    """Yield the note's clauses. A column is named under the first check that suspects it."""
    of_column = defaultdict[str, list[Suspicion]](list)
    of_check = defaultdict[Check, list[Suspicion]](list)
    for each in suspicions:
        of_column[each.subject.column].append(each)
    for found in of_column.values():
        of_check[min((each.subject.check for each in found), key=_CHECKS.index)] += found
    for check, found in of_check.items():
        first, *others = dict.fromkeys(each.subject.column for each in found)
        signs = [each.sign for each in found if each.subject[:2] == (check, first)]
        place = _place(max(signs, key=lambda sign: sign.strength))
        also = f" (as do{'es' * (len(others) == 1)} {', '.join(others)})" if others else ""
        yield f"column {first} {check.description}{also}, for {_whom(found)}{place}"


def _place(sign: LeakSign) -> str:
    parts = [
        *([f"at step {sign.step}"] if sign.step else []),
        *([f"for readings {sign.glucose_range} mg/dL"] if sign.glucose_range else []),
    ]
    return f", most clearly {' '.join(parts)}" if parts else ""


def _whom(suspicions: Iterable[Suspicion]) -> str:
    people = list(dict.fromkeys(each.person for each in suspicions if each.person is not None))
    if not people:
        return "the people taken together"
    more = len(people) - _NAMED_PEOPLE
    named = ", ".join(people[:_NAMED_PEOPLE]) + (f" and {more} more" if more > 0 else "")
    return f"{'person' if len(people) == 1 else 'people'} {named}"
