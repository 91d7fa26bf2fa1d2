"""Draw the Clarke error grid of every model that forecasts a value."""

from glycast.errors import plain_errors
from glycast.report.outputs import save_clarke_grids
from glycast.report.results import Results
from glycast.scoring.results import read_results
from glycast.settings import load_settings
from glycast.timeline.store import Cohort


def main() -> None:
    save_clarke_grids(Results(Cohort.load(), read_results()), load_settings().report.unit)


if __name__ == "__main__":
    with plain_errors():
        main()
