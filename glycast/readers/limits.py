"""Bounds on input, each well above ten years of one person's data."""

from glycast.errors import GlycastError

FILE_BYTES = 1024 * 2**20
UNPACKED_BYTES = 512 * 2**20
ARCHIVE_MEMBERS = 10_000
TABLE_ROWS = 50_000_000
TABLE_COLUMNS = 1_000
NESTING = 20  # levels of folders, of JSON and of XML
SPAN_YEARS = 30
EVENT_DAYS = 31  # of one temporary rate, extended bolus or other event with a duration


def check_limit(what: str, found: float, limit: int) -> None:
    if found > limit:
        raise GlycastError(f"{what}: {found:,.0f} is over the limit of {limit:,}")
