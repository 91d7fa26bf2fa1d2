"""Read the files at `data.path` into one long table of events per person."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.ingest import ingest
from glycast.settings import load_settings


def main() -> None:
    ingest(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
