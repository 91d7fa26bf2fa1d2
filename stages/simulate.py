"""Write the built-in simulated cohort, so that a fresh clone runs with no download."""

from glycast import paths
from glycast.errors import plain_errors
from glycast.settings import load_settings
from glycast.simulation.cohort import simulate
from glycast.simulation.ohio_files import write_person
from glycast.workers import progress


def main() -> None:
    wanted = load_settings().simulate
    # DVC empties the folder first, but a stage that is run by hand must not keep earlier people.
    for stale in list(paths.SIMULATED.glob("*/simulated-*.xml")):
        stale.unlink()
    people = simulate(wanted.people, wanted.days, wanted.seed)
    for person in progress(people, "simulate", wanted.people):
        write_person(paths.SIMULATED, person)


if __name__ == "__main__":
    with plain_errors():
        main()
