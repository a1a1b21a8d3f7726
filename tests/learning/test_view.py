"""The view shows a user's rule what its docstring says."""

from typing import NamedTuple

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support import forms
from tests.support.markov_replays import one_stage

STEPS = 12


class Sight(NamedTuple):
    """What a rule saw at one step, and what it then played."""

    choices: np.ndarray
    alternatives: np.ndarray
    realised: np.ndarray
    reward: np.ndarray
    played: np.ndarray


SEEN = {}  # by step and team


def note(step, team, sight):
    SEEN[int(step), int(team)] = jax.tree.map(np.array, sight)


@jax.tree_util.register_static
class Spy:
    """Plays at random, agent by agent, and notes what it sees."""

    def init(self, view):
        return ()

    def step(self, key, state, view):
        played = jax.random.randint(key, (len(view.actions),), 0, np.array(view.actions))
        sight = Sight(view.choices, view.alternatives, view.realised, view.reward, played)
        jax.debug.callback(note, view.step, view.team, sight)
        return played, state


def spy_on(game, learner):
    """Fill `SEEN`, and return `[step, team]`: the joint actions that the spies asked for."""
    SEEN.clear()
    jt.simulate(game, learner, steps=STEPS, trials=1)
    history = np.zeros((STEPS, len(game.actions)), int)
    for step, team in np.ndindex(history.shape):
        history[step, team] = np.ravel_multi_index(SEEN[step, team].played, game.actions[team])
    return history


def assert_rows_follow(rows, payoffs, counts, choices):
    """Each agent's row holds its alternatives' payoffs up to a constant, and then -inf."""
    for agent, count in enumerate(counts):
        exact = payoffs.reshape(counts)[paper.freeing(choices, [agent])]
        assert np.ptp(rows[agent, :count] - exact) < 1e-5
        assert (rows[agent, count:] == -np.inf).all()


@pytest.mark.parametrize("kind", ["dense", "markov", "network"])
def test_the_view_shows_what_the_definitions_say(kind):
    if kind == "network":
        game = examples.random_network(1)
    else:
        game = examples.shifted(examples.uneven(), 3)
    if kind == "markov":
        history = spy_on(one_stage(game), jt.ModelBased(Spy()))
    else:
        history = spy_on(game, Spy())

    phi = paper.whole_potentials(game)
    for step in range(1, STEPS):
        last = history[step - 1]
        beliefs = []
        for plays, size in zip(history[:step].T, game.joint_sizes):
            beliefs.append(np.bincount(plays, minlength=size) / step)

        for team, counts in enumerate(game.actions):
            sight = SEEN[step, team]
            np.testing.assert_array_equal(sight.choices, SEEN[step - 1, team].played)
            assert sight.reward == pytest.approx(phi[team][tuple(last)], abs=1e-5)
            expected = paper.against(phi[team], team, beliefs)
            assert_rows_follow(sight.alternatives, expected, counts, sight.choices)
            realised = phi[team][paper.freeing(last, [team])]
            assert_rows_follow(sight.realised, realised, counts, sight.choices)


def test_a_forbidden_choice_shows_as_minus_infinity_and_is_never_the_last():
    game = forms.masked()
    spy_on(game, Spy())
    for (_, team), sight in SEEN.items():
        counts = game.actions[team]
        mask = np.reshape(game.allowed[team], counts)
        assert mask[tuple(sight.choices)]
        for agent, count in enumerate(counts):
            is_allowed = mask[paper.freeing(sight.choices, [agent])]
            assert (np.isfinite(sight.alternatives[agent, :count]) == is_allowed).all()
            assert (np.isfinite(sight.realised[agent, :count]) == is_allowed).all()
