"""A user's rule may do anything that JAX can trace, and must return an action of its team."""

import dataclasses
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from tests import examples


def by_a_product(key, q):
    tall = jnp.outer(jnp.tile(q, 15), q)
    return (tall @ jnp.outer(q, q)).sum(axis=0).argmax()


def by_a_vector(key, q):
    vector = jnp.tile(q, 15)
    return (vector @ jnp.outer(vector, jnp.tile(q, 16))).argmax() % 4


# Ways to choose one of four actions, with operations that XLA may be unable to fuse with a loop.
TRICKS = {
    "sort": lambda key, q: jnp.argsort(q)[-1],
    "scatter": lambda key, q: q.at[jnp.array([0, 1])].add(1.0).argmax(),
    "solve": lambda key, q: jnp.linalg.solve(jnp.eye(4) + jnp.outer(q, q), q).argmax(),
    "product": by_a_product,
    "vector": by_a_vector,
    "wide": lambda key, q: jnp.tile(q, 2000).argmax() % 4,
    "nearly wide": lambda key, q: (jnp.exp(jnp.tile(q, 1000)).sum() > 1).astype(int),
    "poisson": lambda key, q: jax.random.poisson(key, 2.0) % 4,
    "choice": lambda key, q: jax.random.choice(key, 4, p=jax.nn.softmax(q)),
    "gamma": lambda key, q: jax.random.dirichlet(key, jnp.exp(q)).argmax(),
    "constant": lambda key, q: 1,
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Trick:
    name: str = dataclasses.field(metadata={"static": True})

    def init(self, view):
        return ()

    def step(self, key, state, view):
        return TRICKS[self.name](key, view.payoffs), state


def try_every_trick():
    learners = [Trick("sort"), jt.Stationary([1, 0])]
    grid = {"name": list(TRICKS)}
    ds = jt.simulate(examples.duel(np.eye(4, 2)), learners, steps=50, trials=1, grid=grid)
    print(ds["tng"].notnull().all().item())


@pytest.mark.slow
def test_no_rule_aborts_the_process(pytestconfig):
    code = f"from {__name__} import try_every_trick; try_every_trick()"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=pytestconfig.rootpath
    )
    assert done.stdout == "True\n", done.stderr


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0, 1, 0], "one for each of its 2 agents"),
        ([0.0, 1.0], "return an integer"),
        ([0, 2], "doesn't have"),
    ],
)
def test_a_wrong_vector_of_actions_is_refused(answer, message):
    @jax.tree_util.register_static
    class Wrong:
        def init(self, view):
            return ()

        def step(self, key, state, view):
            return jnp.array(answer), state

    with pytest.raises(ValueError, match=message):
        jt.simulate(examples.small(), Wrong(), steps=2, trials=1)
