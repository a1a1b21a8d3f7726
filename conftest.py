"""Settings for the tests and the docstrings' examples."""

import gc
import os
import tempfile

import jax
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import jteamfp as jt

matplotlib.use("Agg")
jax.config.update("jax_numpy_rank_promotion", "raise")
# Tracing makes objects by the million, and each full collection visits all of JAX's caches.
gc.set_threshold(100_000)


def pytest_configure(config):
    """Give workers, commands and notebooks one compilation cache, since compiling takes longest."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ.update(
            JAX_COMPILATION_CACHE_DIR=folder.name, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0"
        )
        jax.config.update("jax_compilation_cache_dir", folder.name)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture(autouse=True)
def _examples_namespace(doctest_namespace, tmp_path):
    doctest_namespace.update(jt=jt, np=np, jax=jax, tmp_path=tmp_path)
    yield
    plt.close("all")
