"""Draw the Clarke error grid of every model that forecasts a value."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.report import clarke_plot
from glycast.settings import load_settings


def main() -> None:
    clarke_plot(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
