"""Warnings about readings that were altered, mixed or stuck before they reached us."""

from glycast.readers.events import Floats


def check_readings(times: Floats, values: Floats) -> list[str]:
    return []
