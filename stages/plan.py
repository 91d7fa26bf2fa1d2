"""Check the settings, and write down what each model's result depends on."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.plan import plan
from glycast.settings import load_settings


def main() -> None:
    plan(load_settings(), Path())


if __name__ == "__main__":
    with plain_errors():
        main()
