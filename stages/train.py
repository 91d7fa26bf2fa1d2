"""Fit one model under its protocol, and answer the exam."""

import argparse
from pathlib import Path

from glycast.errors import blamed_on, plain_errors
from glycast.pipeline.train import spare_imports, train


def main(name: str) -> None:
    train(name, Path())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    chosen = parser.parse_args().model
    with plain_errors(), blamed_on(f"model {chosen}"):
        spare_imports(chosen, Path())
        main(chosen)
