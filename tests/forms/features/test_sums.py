"""The quick sum leaves nothing out."""

import jax
import numpy as np
import pytest

from jteamfp.forms.features.sums import total


@pytest.mark.parametrize("length", [1, 16, 23, 513])
def test_it_adds_every_number_once(length):
    assert jax.jit(total)(np.arange(1, length + 1, dtype=np.float32)) == length * (length + 1) / 2
