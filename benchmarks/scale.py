"""Time the whole pipeline on a large simulated cohort, and on one a tenth of its size."""

import argparse

from benchmarks.measure import Cost
from benchmarks.projects import repro, scratch_clone, write_tables
from glycast.errors import plain_errors

EIGHT_WEEKS = 56


def run(people: int) -> Cost:
    with scratch_clone(
        data={"path": "data/raw"}, train=["naive", "linear_ar", "glycast"]
    ) as project:
        readings = write_tables(project, people, EIGHT_WEEKS)
        cost = repro(project)
    print(f"== {people} people, {readings:,} readings: {cost}", flush=True)
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("people", type=int, nargs="?", default=1000)
    people = parser.parse_args().people
    small, large = run(people // 10), run(people)
    print(
        f"== Ten times the people took {large.seconds / small.seconds:.1f} times as long "
        f"({large.cpu_seconds / small.cpu_seconds:.1f} times the processor time)"
    )


if __name__ == "__main__":
    with plain_errors():
        main()
