"""Put each person's events on a regular timeline, and split it."""

from glycast.pipeline.preprocess import preprocess
from glycast.project.stage import stage


def main() -> None:
    with stage("preprocess") as run:
        preprocess(run.settings, run.root)


if __name__ == "__main__":
    main()
