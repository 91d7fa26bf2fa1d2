"""Write the built-in simulated cohort, so that a fresh clone runs with no download."""

from pathlib import Path

from glycast import paths
from glycast.settings import Settings
from glycast.simulation import cohort
from glycast.simulation.ohio_files import write_person
from glycast.workers import progress


def simulate(settings: Settings, root: Path) -> None:
    wanted = settings.simulate
    # DVC empties the folder first, but a stage that is run by hand must not keep earlier people.
    for stale in list((root / paths.SIMULATED).glob("*/simulated-*.xml")):
        stale.unlink()
    people = cohort.simulate(wanted.people, wanted.days, wanted.seed)
    for person in progress(people, "simulate", wanted.people):
        write_person(root / paths.SIMULATED, person)
