"""The stage `simulate`, which lets a fresh clone run without downloading any data."""

from pathlib import Path

from glycast import paths
from glycast.settings import Settings
from glycast.simulation import cohort
from glycast.simulation.ohio_files import write_person
from glycast.workers import progress


def simulate(settings: Settings, root: Path) -> None:
    """Write the built-in simulated cohort to `data/simulated/`."""
    wanted = settings.simulate
    # DVC empties the folder first, but a stage that is run by hand must not keep earlier people.
    for stale in list((root / paths.SIMULATED).glob("*/simulated-*.xml")):
        stale.unlink()
    people = cohort.simulate(wanted.people, wanted.days, wanted.seed)
    for person in progress(people, "simulate", wanted.people):
        write_person(root / paths.SIMULATED, person)
