"""Write the built-in simulated cohort, so that a fresh clone runs with no download."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.simulate import simulate
from glycast.settings import load_settings


def main() -> None:
    simulate(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
