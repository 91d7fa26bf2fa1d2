"""Write the page, the ranking and the paper's figures, and end the run with a short ranking."""

from glycast.pipeline.report import report
from glycast.project.stage import stage


def main() -> None:
    with stage("report") as run:
        print(report(run.settings, run.root))


if __name__ == "__main__":
    main()
