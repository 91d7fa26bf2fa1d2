"""Fit one model under its protocol, and answer the exam."""

from glycast.pipeline.train import train
from glycast.project.stage import stage


def main() -> None:
    with stage("train") as run:
        train(run.item, run.root)


if __name__ == "__main__":
    main()
