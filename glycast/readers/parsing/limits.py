"""Sets limits on the size of the input. Each is well above ten years of one person's data."""

from glycast.errors import GlycastError

FILE_BYTES = 1024 * 2**20
LOADED_BYTES = 256 * 2**20  # a larger ZIP or XML file is read from disk, piece by piece
UNPACKED_BYTES = 512 * 2**20
STREAMED_BYTES = 64 * 2**30  # for Apple Health's XML, which is never loaded whole
ARCHIVE_MEMBERS = 10_000
TABLE_ROWS = 50_000_000
TABLE_COLUMNS = 1_000
TABLE_CELLS = 200_000_000
NESTING = 20  # levels of folders and of XML
SPAN_YEARS = 30  # from a person's first reading to their last
BOLUS_DAYS = 1  # the longest extended bolus
EVENT_DAYS = 90  # the longest duration of any other event


def check_limit(what: str, found: float, limit: int) -> None:
    if found > limit:
        raise GlycastError(f"{what}: {found:,.0f} is over the limit of {limit:,}")
