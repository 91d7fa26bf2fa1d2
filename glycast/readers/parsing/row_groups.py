"""Groups the rows of a table that is too large for memory, whatever their order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from tempfile import TemporaryFile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def rows_by_key(
    batches: Iterable[pa.RecordBatch],
    keys_of: Callable[[pa.RecordBatch], pa.Array],
    is_wanted: Callable[[str], bool],
) -> Iterator[tuple[str, pa.Table]]:
    """Yield each key in sorted order, with all its rows. An unwanted key gets no rows.

    The rows are kept in an unnamed temporary file, so memory holds only one batch or one key's
    rows.
    """
    batches = iter(batches)
    if (first := next(batches, None)) is None:
        return
    batches_by_key: dict[str, list[int]] = defaultdict(list)
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with TemporaryFile() as file:
        with pa.ipc.new_file(file, first.schema, options=options) as writer:
            written = 0
            for batch in chain([first], batches):
                for key, rows in _split(batch, keys_of(batch)):
                    batch_numbers = batches_by_key[key]
                    if is_wanted(key):
                        writer.write_batch(rows)
                        batch_numbers.append(written)
                        written += 1
        reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False))
        for key, batch_numbers in sorted(batches_by_key.items()):
            yield key, pa.Table.from_batches(map(reader.get_batch, batch_numbers), reader.schema)


def _split(batch: pa.RecordBatch, keys: pa.Array) -> Iterator[tuple[str, pa.RecordBatch]]:
    """Yield each key of a batch, with the batch's rows that have it."""
    distinct = pc.dictionary_encode(keys)
    codes = distinct.indices.to_numpy()
    grouped, sizes = batch.take(np.argsort(codes, kind="stable")), np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    for key, start, size in zip(distinct.dictionary.to_pylist(), starts, sizes, strict=True):
        yield key, grouped.slice(start, size)
