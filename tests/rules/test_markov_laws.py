"""The Markov learners, replayed against the paper."""

import numpy as np
import pytest

import jteamfp as jt
from tests import paper
from tests.support.markov_replays import (
    as_printed,
    defaults,
    replay,
    transcription,
    with_own_rewards,
)

COLD = 1e-4  # at this temperature, any error in Q makes some move impossible


@pytest.mark.parametrize("case", [defaults, as_printed])
@pytest.mark.parametrize("tau", [0.2, COLD])
def test_play_follows_the_papers_laws(case, tau):
    for draws in replay(*case(tau)):
        assert paper.surprise(draws) < 4.5


def test_the_replay_rejects_other_q_tables():
    case = defaults(COLD)
    forgetful = [{**rule, "beta": lambda c: 0.5} for rule in case.rules]
    *team_draws, _ = replay(*case._replace(rules=forgetful))
    for draws in team_draws:
        assert paper.surprise(draws) > 4.5


def play_an_episode(game, model, random):
    """Let the transcription play one episode, and learn from it."""
    visited = []
    played = []
    state_law = game.initial
    for h in range(game.horizon):
        state = random.choice(len(state_law), p=state_law)
        laws = [model.law(h, state, team) for team in range(len(game.actions))]
        actions = [random.choice(len(law), p=law) for law in laws]
        visited.append(state)
        played.append(actions)
        state_law = game.transitions[state, *actions]
    model.update(visited, played)


def test_the_default_step_size_gives_the_transcriptions_mean_beliefs():
    case = defaults(0.1, step_size=None)
    game = with_own_rewards(case.actions, case.states)
    episodes = 12

    random = np.random.default_rng(0)
    theirs = []
    for _ in range(150):
        model = transcription(game, case.rules, lambda c: 1 / (c + 1))
        for _ in range(episodes):
            play_an_episode(game, model, random)
        theirs.append(np.ravel(list(model.beliefs.values())))

    start = jt.Start(actions=[1, 1])
    ds = jt.simulate(game, case.learners, steps=episodes, trials=3000, start=start)
    ours = ds["strategy"].values.reshape(3000, -1)
    error = ours.std(axis=0) * np.sqrt(1 / len(theirs) + 1 / len(ours))
    np.testing.assert_array_less(np.abs(ours.mean(axis=0) - np.mean(theirs, axis=0)), 4.5 * error)
