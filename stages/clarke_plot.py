"""Draw the Clarke error grid of every model that forecasts a value."""

from glycast.pipeline.report import clarke_plot
from glycast.project.stage import stage


def main() -> None:
    with stage("clarke-plot") as run:
        clarke_plot(run.settings, run.root)


if __name__ == "__main__":
    main()
