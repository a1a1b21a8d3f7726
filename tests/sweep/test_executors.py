"""Process pools, which must not fork a running JAX."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import jax.numpy as jnp
import pytest

import jteamfp as jt
from jteamfp.sweep import driver
from tests import examples
from tests.support.machines import linux_only, run_python


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("started", [False, True])
def test_a_pool_that_forks_a_running_jax_is_refused(started, monkeypatch):
    monkeypatch.setattr(driver, "drive", lambda *_: pytest.fail("the pool would hang"))
    jnp.zeros(1).block_until_ready()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        if started:
            pool.submit(int).result()
        with pytest.raises(ValueError, match="forks.*spawn"):
            jt.simulate(examples.small(), jt.TeamFP(tau=0.2), steps=1000, executor=pool)


STARTED_BEFORE_JAX = """
import multiprocessing, sys
from concurrent.futures import ProcessPoolExecutor

with ProcessPoolExecutor(1, multiprocessing.get_context(sys.argv[1])) as pool:
    pool.submit(int).result()
    import jteamfp as jt
    for seed in range(2):
        call = dict(game=jt.catalog.oneill(), learner=jt.TeamFP(), steps=100, trials=2, seed=seed)
        print(jt.simulate(**call, executor=pool).identical(jt.simulate(**call)))
"""


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_pool_that_spawns_or_forked_before_jax_gives_the_local_numbers(method):
    done = run_python("-c", STARTED_BEFORE_JAX, method)
    assert done.stdout == "True\nTrue\n", done.stderr
