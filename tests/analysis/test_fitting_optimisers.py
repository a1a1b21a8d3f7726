"""`design_game` with Optax's optimisers that need more than a gradient."""

import jax
import numpy as np
import optax
import pytest

import jteamfp as jt


def no_state(_):
    return ()


def plain_descent():
    """Return an optimiser that says it takes extra arguments, and takes none."""

    def update(slope, state, params):
        return -0.3 * slope, state

    return optax.GradientTransformationExtraArgs(no_state, update)


OPTIMISERS = {
    "polyak": lambda: optax.polyak_sgd(0.3),
    "plateau": lambda: optax.chain(optax.sgd(0.3), optax.contrib.reduce_on_plateau()),
    "lbfgs": optax.lbfgs,
    "backtracking": lambda: optax.chain(optax.sgd(0.3), optax.scale_by_backtracking_linesearch(5)),
    "sophia": lambda: optax.contrib.sophia(optax.linear_schedule(0.3, 0, 40)),
    "sam": lambda: optax.contrib.sam(optax.sgd(0.3), optax.sgd(0.01), opaque_mode=True),
    "plain": lambda: optax.chain(plain_descent()),
}


@pytest.fixture
def no_solver(monkeypatch):
    """Stand in for the equilibrium, which spares compiling its solver for each optimiser."""
    found = jt.LogitEquilibrium((), 0.0, np.True_)
    monkeypatch.setattr(f"{jt.design_game.__module__}.logit_equilibrium", lambda *_: found)


def design_a_number(optimizer, **options):
    """Return the design of a "game" that is one number, and is best at 1."""

    def value(number, _):
        return -((number - 1) ** 2)

    return jt.design_game(lambda x: x, 0.0, value, tau=0.2, optimizer=optimizer, **options)


@pytest.mark.parametrize("name", OPTIMISERS)
def test_optimisers_get_the_value_and_the_function(name, no_solver):
    design = design_a_number(OPTIMISERS[name](), steps=40)
    assert abs(design.params - 1) < 0.1


def test_an_argument_that_we_cant_give_is_named(no_solver):
    def update(slope, state, params, *, batch):
        return slope, state

    with pytest.raises(ValueError, match="update failed.*batch"):
        design_a_number(optax.GradientTransformationExtraArgs(no_state, update))


@pytest.mark.slow
def test_a_line_search_goes_through_the_equilibrium():
    def build(logits):
        hardening = 1 + 2 * jax.nn.softmax(logits)
        values = np.array([1.0, 2.0, 4.0]) / hardening
        return jt.catalog.airport(gates=3, intruders=2, values=values)

    def value(game, strategies):
        return jt.team_values(game, strategies)[0]

    design = jt.design_game(build, np.zeros(3), value, tau=0.2, optimizer=optax.lbfgs(), steps=10)
    assert design.converged
    assert design.value > design.history[0] + 0.01
