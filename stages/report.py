"""Write the page, the ranking and the paper's figures, and end the run with a short ranking."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.report import report
from glycast.settings import load_settings


def main() -> None:
    print(report(load_settings(), Path()))


if __name__ == "__main__":
    with plain_errors():
        main()
