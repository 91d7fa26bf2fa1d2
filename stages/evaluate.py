"""Score every model in `train` on the same rows."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.evaluate import evaluate
from glycast.settings import load_settings


def main() -> None:
    evaluate(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
