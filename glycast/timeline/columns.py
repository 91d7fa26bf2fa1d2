"""Converts between NumPy arrays and Arrow arrays without importing pandas.

Arrow's own conversions import pandas, which takes a third of the time of a short stage.
"""

import numpy as np
import pyarrow as pa


def to_arrow(values: np.ndarray) -> pa.Array:
    if values.dtype.kind not in "fiM":
        return pa.array(values)
    content = pa.py_buffer(np.ascontiguousarray(values).view(np.uint8))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, content])


def repeated(text: str, count: int) -> pa.Array:
    """Return an Arrow array that holds the same string `count` times."""
    ends = np.arange(count + 1, dtype=np.int32) * len(content := text.encode())
    return pa.StringArray.from_buffers(count, pa.py_buffer(ends), pa.py_buffer(content * count))


def to_numpy(column: pa.ChunkedArray) -> np.ndarray:
    """Convert a column to NumPy, using Arrow's own conversion only for chunks or nulls."""
    if column.num_chunks != 1 or column.null_count:
        return column.to_numpy()
    array = column.chunk(0)
    if pa.types.is_timestamp(array.type):
        return np.from_dlpack(array.view(pa.int64())).view(f"datetime64[{array.type.unit}]")
    if pa.types.is_boolean(array.type):
        bits = np.unpackbits(np.frombuffer(array.buffers()[1], np.uint8), bitorder="little")
        return bits[array.offset : array.offset + len(array)].astype(bool)
    return np.from_dlpack(array)
