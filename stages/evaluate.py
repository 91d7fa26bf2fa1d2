"""Score every model in `train` on the same rows."""

from glycast.errors import plain_errors, warn
from glycast.scoring.results import answers, score_cohort, write_results
from glycast.settings import load_settings
from glycast.timeline.store import Cohort


def main() -> None:
    settings = load_settings()
    reference = settings.compare.reference
    if reference not in settings.train:
        warn(f"no model is compared with the reference, since {reference} is not in `train`")
    cohort = Cohort.load()
    people = answers(cohort, settings.train)
    tables = score_cohort(cohort, people, settings.events, settings.compare, settings.seed)
    write_results(tables, cohort.marks)


if __name__ == "__main__":
    with plain_errors():
        main()
