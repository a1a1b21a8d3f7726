"""Laying an array out anew keeps its numbers."""

import numpy as np
import pytest

from jteamfp.numerics.layout import aligned_stack, contiguous

TABLE = np.arange(37 * 50, dtype=np.float32).reshape(37, 50)


def test_a_transposed_table_is_copied_in_c_order():
    copy = contiguous(TABLE.T)
    assert copy.flags.c_contiguous
    np.testing.assert_array_equal(copy, TABLE.T)


@pytest.mark.parametrize("count", range(1, 6))
def test_a_stack_begins_on_a_cache_line(count):
    stacked = aligned_stack(*[TABLE] * count)
    assert stacked.ctypes.data % 64 == 0
    np.testing.assert_array_equal(stacked, [TABLE] * count)
