"""Write the built-in simulated cohort, so that a fresh clone runs with no download."""

from glycast.pipeline.simulate import simulate
from glycast.project.stage import stage


def main() -> None:
    with stage("simulate") as run:
        simulate(run.settings, run.root)


if __name__ == "__main__":
    main()
