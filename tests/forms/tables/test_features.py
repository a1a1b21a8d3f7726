"""The features of tables give the potentials that the tables hold."""

import itertools

import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.games.crowds import agents_of
from jteamfp.seam.registry import form_of
from tests import examples
from tests.support import forms


def row_of(members, choices):
    """Return the row of a team's tables that its agents' actions select."""
    columns = []
    remaining = list(choices)
    for member in members:
        if isinstance(member, jt.Crowd):
            taken = [remaining.pop(0) for _ in range(member.agents)]
            columns.extend(np.bincount(taken, minlength=member.actions))
        else:
            columns.append(remaining.pop(0))
    return jt.joint_actions(members).tolist().index(columns)


@pytest.mark.parametrize("build", [forms.tables, forms.crowds, forms.factored, forms.masked])
def test_features_times_prices_are_the_expected_potentials(build):
    game = build()
    strategies = examples.random_strategies(game)
    table = game.potentials[0, 1]
    if isinstance(table, jt.LowRank):
        table = table.left @ table.right.T
    expected = table @ strategies[1]

    form = form_of(game)
    features = form.features[0]
    prices = form.prices(strategies)[0]
    members = game.actions[0]
    for choices in itertools.product(*map(range, agents_of(members))):
        potential = np.asarray(features.of(jnp.array(choices))) @ prices
        assert potential == pytest.approx(expected[row_of(members, choices)], abs=1e-6)

    nobody_moves = np.zeros(len(agents_of(members)), int)
    alternatives = features.alternatives(jnp.array(nobody_moves), 0, jnp.array(prices))
    first_switches = np.r_[1, nobody_moves[1:]]
    gain = expected[row_of(members, first_switches)] - expected[0]
    assert alternatives[1] - alternatives[0] == pytest.approx(gain, abs=1e-6)

    allowed = np.ones(len(expected), bool) if game.allowed is None else game.allowed[0]
    assert features.best_potential(prices) == pytest.approx(expected[allowed].max())
    best = row_of(members, features.best_response(prices))
    assert expected[best] == expected[allowed].max()
