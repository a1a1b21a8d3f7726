"""The plot of final play."""

import numpy as np

import jteamfp as jt
from tests import examples

RULE = jt.TeamFP(tau=0.2)


def lengths(ax):
    return [bar.get_width() for bar in ax.patches]


def test_a_markov_game_is_shown_at_its_opening_or_at_a_selection():
    ds = jt.simulate(examples.markov(), jt.ModelFree(RULE), steps=1000, trials=2)
    play = ds["strategy"].mean("trial")
    states = jt.recipe(ds)["game"].state_names

    opening = jt.plot.strategies(ds)
    assert opening.get_xlabel() == f"share of final play at stage 0, {states[0]}"
    np.testing.assert_allclose(lengths(opening), play.sel(stage=0, state=0).values.ravel())

    selected = jt.plot.strategies(ds.sel(stage=2, state=1), team=1)
    assert selected.get_xlabel() == f"share of final play at stage 2, {states[1]}"
    np.testing.assert_allclose(lengths(selected), play.sel(stage=2, state=1, team=1))


def test_a_network_shows_the_actions_of_its_first_agents():
    ds = jt.simulate(examples.ring(), RULE, steps=1000, trials=2)
    ax = jt.plot.strategies(ds, team=1, most=5)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["agent 4: 0", "agent 4: 1", "agent 5: 0", "agent 5: 1"]
    marginals = ds["marginal"].mean("trial").sel(agent=[4, 5])
    np.testing.assert_allclose(lengths(ax), marginals.values.ravel())
