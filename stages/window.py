"""Set each person's exam: the origins, the measured targets and the training origins."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.window import window
from glycast.settings import load_settings


def main() -> None:
    window(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
