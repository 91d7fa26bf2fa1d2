"""Reads the AZT1D data set: a table per person, with the pump's data on the readings' rows."""

from collections.abc import Iterator

import numpy as np

from glycast.readers.events import MINUTE, Events, Floats, Mask, delayed
from glycast.readers.parsing.dates import parse_times
from glycast.readers.parsing.tables import Page, find
from glycast.readers.parsing.values import matches, parse_glucose, zero_as_blank
from glycast.readers.parts import Part
from glycast.readers.source import Source

NAME = "AZT1D"

_TIME, _BOLUS = "eventdatetime", "totalbolusinsulindelivered"
_GLUCOSE = "cgm|readings cgm bgm"
_ROW_SECONDS = 5 * MINUTE
# Basal has one value per clock hour, which appears up to five minutes before that hour starts. The
# pump set it from that hour's glucose, so it counts as known only once the hour is over.
BASAL_KNOWN_AFTER = 65 * MINUTE
_HIGHEST_RATE = 15  # U/h that the pump can give


def recognises(page: Page, source: Source) -> bool:
    return all(find(page.names, name) for name in (_TIME, _BOLUS, "basal", _GLUCOSE))


def read(page: Page, source: Source) -> Iterator[Part]:
    part = Part(source.owner)
    if not part.owner.wanted:
        yield part
        return
    table = page.table()
    stamps = parse_times(table.cells(_TIME), source.data.date_order)
    part.add("glucose", parse_glucose(stamps, table.cells(_GLUCOSE), "mg/dL", source.data.unit))

    rate = table.numbers("basal")
    scaled = np.isfinite(rate) & (rate > _HIGHEST_RATE)
    part.tally.count("flagged", "basal", "without its decimal point, so divided by 1,000", scaled)
    rate = np.where(scaled, rate / 1000, rate)
    conflicting = _conflicts(stamps["time"], rate)
    part.tally.count("dropped", "basal", "conflicting values at one time", conflicting)
    part.add(
        "basal",
        delayed(stamps, BASAL_KNOWN_AFTER)[~conflicting],
        rate[~conflicting],
        3 * _ROW_SECONDS,
    )

    # A bolus or a meal may have come after the reading on whose row it stands.
    known = _one_row_later(stamps)
    for signal, column in (("bolus", _BOLUS), ("carbs", "carbsize")):
        part.add(signal, known, zero_as_blank(table.numbers(column)))
    extended = matches(table.cells("bolustype"), "^extended")
    part.tally.count("flagged", "bolus", "extended, and only its first part is given", extended)
    yield part


def _conflicts(times: Floats, values: Floats) -> Mask:
    """Mark the values that differ from another value at the same time."""
    distinct, moment = np.unique(times, return_inverse=True)
    lowest, highest = np.full((2, len(distinct)), np.nan)
    np.fmin.at(lowest, moment, values)
    np.fmax.at(highest, moment, values)
    return (highest > lowest)[moment] & ~np.isnan(values)


def _one_row_later(stamps: Events) -> Events:
    """Delay each event by five minutes, or to the next row if that is a few seconds sooner.

    Otherwise the event would just miss the next reading's slot.
    """
    times = stamps["time"]
    rows = np.append(np.sort(times[~np.isnan(times)]), [np.inf, np.inf])
    following = rows[np.minimum(np.searchsorted(rows, times + _ROW_SECONDS - 30), len(rows) - 1)]
    return delayed(stamps, np.minimum(following - times, _ROW_SECONDS))
