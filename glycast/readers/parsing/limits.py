"""Bounds on input, each well above ten years of one person's data."""

from glycast.errors import GlycastError

FILE_BYTES = 1024 * 2**20
LOADED_BYTES = 256 * 2**20  # a larger ZIP or XML file is read in place
UNPACKED_BYTES = 512 * 2**20
STREAMED_BYTES = 64 * 2**30  # of Apple Health's XML, which is never loaded whole
ARCHIVE_MEMBERS = 10_000
TABLE_ROWS = 50_000_000
TABLE_COLUMNS = 1_000
TABLE_CELLS = 200_000_000
NESTING = 20  # levels of folders and of XML
SPAN_YEARS = 30
BOLUS_DAYS = 1  # of one extended bolus
EVENT_DAYS = 90  # of any other event with a duration


def check_limit(what: str, found: float, limit: int) -> None:
    if found > limit:
        raise GlycastError(f"{what}: {found:,.0f} is over the limit of {limit:,}")
