"""Gather each person's attributes, such as cohort, sex or age."""

from glycast.pipeline.people import gather_people
from glycast.project.stage import stage


def main() -> None:
    with stage("people") as run:
        gather_people(run.settings, run.root)


if __name__ == "__main__":
    main()
