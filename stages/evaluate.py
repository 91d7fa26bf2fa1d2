"""Score every model in `train` on the same rows."""

from glycast.pipeline.evaluate import evaluate
from glycast.project.stage import stage


def main() -> None:
    with stage("evaluate") as run:
        evaluate(run.settings, run.root)


if __name__ == "__main__":
    main()
