"""Read the files at `data.path` into one long table of events per person."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.ingest import ingest
from glycast.privacy import keep_out_of_git
from glycast.settings import load_settings


def main() -> None:
    settings, root = load_settings(), Path()
    keep_out_of_git(settings.data.path, root)
    ingest(settings, root)


if __name__ == "__main__":
    with plain_errors():
        main()
