"""Rollouts that are lowered for another platform, or run on a mesh."""

import jax
import jax.numpy as jnp
import pytest

import jteamfp as jt
from jteamfp.engine import rollout
from tests import examples
from tests.support.machines import run_on_cpu_devices


def test_a_traced_rollout_goes_by_the_platform_that_it_is_lowered_for(monkeypatch):
    play = rollout._play

    def marked_on_an_accelerator(trial, *args):
        """Leave an operation that nothing else uses in the program of an accelerator's loop."""
        ending = play(trial, *args)
        if trial.loop.steps_between_waits:
            return ending._replace(beliefs=jnp.arcsinh(ending.beliefs))
        return ending

    monkeypatch.setattr(rollout, "_play", marked_on_an_accelerator)
    monkeypatch.setattr(rollout, "_run", rollout._run.__wrapped__)  # no cache may keep the mark
    game = examples.small()

    def strategies(key):
        return jt.rollout(key, game, jt.TeamFP(tau=0.2), steps=8).strategies

    keys = jax.random.split(jax.random.key(0), 3)
    traced = jax.jit(jax.vmap(strategies)).trace(keys)
    for_cpu = traced.lower(lowering_platforms=("cpu",)).as_text()
    for_cuda = traced.lower(lowering_platforms=("cuda",)).as_text()
    assert "asinh" in for_cuda
    assert "xla_cpu" not in for_cuda
    assert "asinh" not in for_cpu


ON_A_MESH = """
import jax, numpy as np, jteamfp as jt
from jax.sharding import NamedSharding, PartitionSpec
from jteamfp.sweep import program, task
from tests import examples

mesh = jax.make_mesh((2,), ("trial",))
split = PartitionSpec("trial")
keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.key(0), np.arange(4))
keys = jax.device_put(keys, NamedSharding(mesh, split))
used = set()

def noted_program(trial, wide, devices):
    used.add(devices)
    return program.program(trial, wide, devices)

task.program = noted_program
for kind, (game, learner) in examples.kinds().items():
    batch = jax.vmap(lambda key: jt.rollout(key, game, learner, steps=8, record=1).tng)
    explicit = jax.jit(batch)(keys)
    manual = jax.jit(jax.shard_map(batch, mesh=mesh, in_specs=split, out_specs=split))(keys)
    assert explicit.sharding.spec[0] == manual.sharding.spec[0] == "trial"
    assert np.array_equal(explicit, manual)
    assert len(np.unique(np.asarray(manual))) == 4
    if kind == "dense":
        with jax.default_device(jax.devices()[1]):
            ds = jt.simulate(game, learner, steps=8, trials=4, record=1)
        np.testing.assert_allclose(manual, ds["tng"], atol=1e-5)
assert used == {(jax.devices()[1],)}
"""


@pytest.mark.slow
def test_rollouts_run_on_a_mesh_and_sweeps_on_the_default_device(pytestconfig):
    run_on_cpu_devices(2, ON_A_MESH, cwd=pytestconfig.rootpath)
