"""Settings for the tests and the docstrings' examples."""

import gc
import itertools
import os
import tempfile
from pathlib import Path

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

# Each compiled program maps hundreds of regions of memory. Linux allows a process 65,530 by
# default, and past that XLA crashes.
_MOST_REGIONS = 30_000
_TESTS_BETWEEN_COUNTS = 10
_REGIONS = Path("/proc/self/maps")
_tests_begun = itertools.count()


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


def pytest_runtest_setup(item):
    """Let go of the compiled programs before there are too many. They stay cached on disk."""
    if next(_tests_begun) % _TESTS_BETWEEN_COUNTS or not _REGIONS.exists():
        return
    if _REGIONS.read_bytes().count(b"\n") > _MOST_REGIONS:
        jax.clear_caches()
        gc.collect()


@pytest.fixture(autouse=True)
def _examples_namespace(doctest_namespace, tmp_path):
    doctest_namespace.update(jt=jt, np=np, jax=jax, tmp_path=tmp_path)
    yield
    plt.close("all")
