"""Our quicker type of key draws what JAX's own does."""

import jax
import numpy as np

from jteamfp.numerics.keys import as_key


def draws(key):
    first, second = jax.random.split(jax.random.fold_in(key, 7))
    normal = jax.random.normal(first, (2, 3))
    whole = jax.random.randint(second, (), 0, 99)
    bits = jax.random.bits(key, 3, "uint8")
    return normal, whole, bits


def test_quick_keys_give_jaxs_own_numbers():
    for words in np.random.default_rng(0).integers(2**32, size=(3, 2), dtype=np.uint32):
        ours = draws(as_key(words, quick=True))
        theirs = draws(as_key(words, quick=False))
        jax.tree.map(np.testing.assert_array_equal, ours, theirs)
