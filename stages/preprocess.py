"""Put each person's events on a regular timeline, and split it."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.preprocess import preprocess
from glycast.settings import load_settings


def main() -> None:
    preprocess(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
