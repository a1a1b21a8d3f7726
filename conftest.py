"""Settings for the tests and the docstrings' examples."""

import jax
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import jteamfp as jt

matplotlib.use("Agg")
jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture(autouse=True)
def _examples_namespace(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace.update(jt=jt, np=np, jax=jax, tmp_path=tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path.parent / "cache"))
    yield
    plt.close("all")
