"""Set each person's exam: the origins, the measured targets and the training origins."""

from glycast.pipeline.window import window
from glycast.project.stage import stage


def main() -> None:
    with stage("window") as run:
        window(run.settings, run.root)


if __name__ == "__main__":
    main()
