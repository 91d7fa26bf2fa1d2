"""Writes a simulated person as a training file and a test file, in OhioT1DM's XML layout."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from glycast.files import write_text
from glycast.simulation.cohort import SimulatedPerson
from glycast.simulation.habits import EXTENDED_SLOTS
from glycast.simulation.hovorka import STEP, Floats

_TRAINING_SHARE = 0.8

# An event is the slot in which it starts, and its XML attributes. They never need escaping.
Event = tuple[int, str]


def write_person(folder: Path, person: SimulatedPerson) -> None:
    slots = len(person.time)
    split = round(slots * _TRAINING_SHARE)
    sections = _sections(person)
    for subfolder, suffix, period in (
        ("train", "training", range(split)),
        ("test", "testing", range(split, slots)),
    ):
        lines = [f'<patient id="{person.person}" weight="{person.weight:g}" simulated="true">']
        for name, events in sections.items():
            inside = [f"<event {attributes}/>" for slot, attributes in events if slot in period]
            lines += [f"<{name}>", *inside, f"</{name}>"]
        path = folder / subfolder / f"{person.person}-ws-{suffix}.xml"
        write_text(path, "\n".join([*lines, "</patient>\n"]))


def _sections(person: SimulatedPerson) -> dict[str, list[Event]]:
    """Return the events of each section of the XML, by the section's name."""
    # An extended bolus may end after the last slot.
    slots = np.arange(len(person.time) + EXTENDED_SLOTS)
    times = person.time[0] + slots * np.timedelta64(STEP, "m")
    stamps = [f"{t[8:10]}-{t[5:7]}-{t[:4]} {t[11:]}" for t in np.datetime_as_string(times).tolist()]

    def levels(values: Floats) -> list[Event]:
        return [(at, f'ts="{stamps[at]}" value="{v:g}"') for at, v in _positive(values)]

    def span(begin: int, end: int) -> str:
        return f'ts_begin="{stamps[begin]}" ts_end="{stamps[end]}"'

    boluses = []
    for at, dose in _positive(person.bolus):
        kind = "normal dual" if person.extended[at] else "normal"
        boluses.append((at, f'{span(at, at)} type="{kind}" dose="{dose:g}"'))
    for at, dose in _positive(person.extended):
        kind = "square dual" if person.bolus[at] else "square"
        boluses.append((at, f'{span(at, at + EXTENDED_SLOTS)} type="{kind}" dose="{dose:g}"'))

    return {
        "glucose_level": levels(person.glucose),
        "finger_stick": levels(person.finger_stick),
        "basal": [
            (at, f'ts="{stamps[at]}" value="{rate:g}"') for at, _, rate in _runs(person.basal)
        ],
        "temp_basal": [
            (at, f'{span(at, end)} value="{rate:g}"')
            for at, end, rate in _runs(person.temporary_basal)
        ],
        "bolus": sorted(boluses),
        "meal": [
            (at, f'ts="{stamps[at]}" carbs="{grams:g}"') for at, grams in _positive(person.carbs)
        ],
        "exercise": [
            (at, f'ts="{stamps[at]}" intensity="{level:g}" duration="{(end - at) * STEP}"')
            for at, end, level in _runs(person.exercise)
        ],
        "basis_heart_rate": levels(person.heart_rate),
        "acceleration": levels(person.acceleration),
    }


def _positive(values: Floats) -> Iterator[tuple[int, float]]:
    """Return the slot and the value wherever the value is positive."""
    slots = np.flatnonzero(values > 0)
    return zip(slots.tolist(), values[slots].tolist(), strict=True)


def _runs(values: Floats) -> list[tuple[int, int, float]]:
    """Return the start, end and value of each stretch that holds one positive value."""
    starts = np.flatnonzero(np.diff(np.nan_to_num(values), prepend=-1)).tolist()
    ends = [*starts[1:], len(values)]
    return [(at, end, values[at]) for at, end in zip(starts, ends, strict=True) if values[at] > 0]
