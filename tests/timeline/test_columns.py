import numpy as np
import pyarrow as pa
import pytest

from glycast.timeline.columns import repeated, to_arrow, to_numpy

CASES = [
    np.array([1.5, np.nan, -2, 7]),
    np.arange(8, dtype=np.int32)[::2],
    np.arange(4, dtype=np.float32),
    np.array([0, 60, 1_700_000_000, 5], "datetime64[s]"),
    np.arange(11) % 3 == 0,
]


@pytest.mark.parametrize("values", CASES)
def test_the_conversions_agree_with_arrows_own(values):
    ours, theirs = to_arrow(values), pa.array(values)
    assert (ours.type, ours.null_count) == (theirs.type, 0)
    np.testing.assert_array_equal(ours.to_numpy(zero_copy_only=False), values, strict=True)
    for chunks in ([theirs[1:]], [theirs[1:2], theirs[2:]]):
        np.testing.assert_array_equal(to_numpy(pa.chunked_array(chunks)), values[1:], strict=True)


def test_text_is_repeated_whole():
    assert repeated("Zoë 1", 3).equals(pa.array(["Zoë 1"] * 3))
