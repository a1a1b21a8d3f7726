"""A random start has the law that it has in the smaller game."""

import jax
import numpy as np

import jteamfp as jt
from jteamfp.engine.rollout import prepare
from jteamfp.forms.tables.starts import first_play
from jteamfp.seam.loop import split_key

TRIALS = 4000
TEAMS = [[2, 3], [jt.Crowd(agents=3, actions=2)]]
ALLOWED = [np.array([False, True, True, True, False, True]), np.array([False, True, True, True])]


def starts(allowed):
    """Return each team's `FirstPlay`, with a first axis of trials."""
    game = jt.TeamGame.from_potentials(TEAMS, {(0, 1): np.zeros((6, 4))}, allowed=allowed)
    trial, given, opening, _ = prepare(jax.random.key(0), game, jt.TeamFP(), 1, None, None)

    def start_of(key_words):
        keyed = given._replace(keys=split_key(key_words, len(TEAMS)))
        return first_play(keyed, opening, trial.loop.teams)

    keys = jax.random.split(jax.random.key(0), TRIALS)
    return jax.tree.map(np.asarray, jax.jit(jax.vmap(start_of))(jax.random.key_data(keys)))


def test_agents_start_uniformly_given_that_it_is_allowed():
    plain, crowd = starts(ALLOWED)
    ways = [np.ones(6), np.array([1, 3, 3, 1])]  # in which agents can make each joint action
    for play, multiplicity, allowed in zip((plain, crowd), ways, ALLOWED):
        law = multiplicity * allowed / multiplicity[allowed].sum()
        shares = np.bincount(play.action, minlength=len(law)) / TRIALS
        assert (np.abs(shares - law) <= 4.5 * np.sqrt(law * (1 - law) / TRIALS)).all()

    np.testing.assert_array_equal(plain.choices, jt.joint_actions(TEAMS[0])[plain.action])
    counts = jt.joint_actions(TEAMS[1])[crowd.action]
    np.testing.assert_array_equal(crowd.choices.sum(axis=1), counts[:, 1])


def test_a_seed_whose_start_is_allowed_keeps_it():
    for masked, free, allowed in zip(starts(ALLOWED), starts(None), ALLOWED):
        is_kept = allowed[free.action]
        np.testing.assert_array_equal(masked.choices[is_kept], free.choices[is_kept])
