"""Time and peak memory of the ingest stage on a made-up file in MetaboNet's layout."""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.projects import repro, scratch_clone
from glycast.errors import plain_errors

SLOTS_PER_PERSON = 80_000  # as in the real file, on average
ROWS_PER_GROUP = 1_000_000
STUDIES = ("DCLP3", "Flair", "IOBP2", "Loop", "PEDAP")
TEXTS = {
    "gender": "Female",
    "ethnicity": "White, not Hispanic",
    "insulin_delivery_modality": "AID",
    "cgm_device": "Dexcom G6",
    "insulin_delivery_device": "t:slim X2",
    "insulin_delivery_algorithm": "Control-IQ",
    "insulin_type_basal": "Humalog (Lispro)",
    "insulin_type_bolus": "Humalog (Lispro)",
    "treatment_group": "Closed loop",
}
NUMBERS = {"age": 34.0, "age_of_diagnosis": 12.0, "height": 5.6, "weight": 150.0}
EMPTY = ("heartrate", "steps", "calories_burned", "skin_temp", "air_temp", "galvanic_skin_response")


def made_up_rows(numbers: np.ndarray, rng: np.random.Generator) -> pa.Table:
    """Return the rows with these numbers. Rows are numbered through one person after another."""
    person, slot = np.divmod(numbers, SLOTS_PER_PERSON)
    count = len(numbers)
    glucose = np.rint(
        150 + 70 * np.sin(slot / (20 + person % 11) + person) + rng.normal(0, 3, count)
    )
    basal, eats = rng.integers(0, 200, count) / 1000, rng.random(count) < 0.015
    columns = {
        "source_file": np.array(STUDIES)[person % len(STUDIES)],
        "id": pa.array(person // len(STUDIES)).cast(pa.string()),
        "date": np.datetime64("2020-01-01", "ns") + slot * np.timedelta64(5, "m"),
        "CGM": pa.array(glucose, mask=rng.random(count) < 0.15),
        "basal": basal,
        "bolus": 4.0 * eats,
        "insulin": basal + 4.0 * eats,
        "carbs": 40.0 * eats,
        "is_test": slot >= 0.8 * SLOTS_PER_PERSON,
        "subject_split_across_traintest": np.ones(count, bool),
    }
    columns |= {name: pa.repeat(value, count) for name, value in (TEXTS | NUMBERS).items()}
    return pa.table(columns | dict.fromkeys(EMPTY, pa.nulls(count, pa.float64())))


def write_file(path: Path, rows: int, shuffled: bool) -> int:
    """Write the file, and count its readings."""
    rng, readings = np.random.default_rng(0), 0
    order = rng.permutation(rows) if shuffled else np.arange(rows)
    path.parent.mkdir(parents=True)
    with pq.ParquetWriter(path, made_up_rows(order[:1], rng).schema) as writer:
        for start in range(0, rows, ROWS_PER_GROUP):
            table = made_up_rows(order[start : start + ROWS_PER_GROUP], rng)
            writer.write_table(table)
            readings += len(table) - table["CGM"].null_count
    return readings


def run(rows: int, shuffled: bool) -> None:
    with scratch_clone(data={"path": "data/raw"}) as project:
        # The file is written by another process, whose memory is gone before the measurement.
        with ProcessPoolExecutor(1) as pool:
            path = project / "data/raw/metabonet_public.parquet"
            written = pool.submit(write_file, path, rows, shuffled).result()
        cost = repro(project, "ingest")
        people = json.loads((project / "metrics/data.json").read_text())["people"].values()
    order = "shuffled" if shuffled else "sorted by person"
    print(
        f"== {rows:,} rows, {order}: {len(people)} people, "
        f"{sum(about['readings'] for about in people):,} of {written:,} readings: {cost}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", type=int, nargs="?", default=20_000_000)
    rows = parser.parse_args().rows
    for shuffled in (False, True):
        run(rows, shuffled)


if __name__ == "__main__":
    with plain_errors():
        main()
