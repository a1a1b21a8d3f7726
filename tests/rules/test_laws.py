"""Each rule of a repeated game, dense or on a network, replayed against the paper."""

import pytest

from tests import paper
from tests.support.replays import CASES, play, replay, rule


@pytest.mark.parametrize("name", CASES)
def test_play_follows_the_papers_laws(name):
    game, _, rules, alpha = CASES[name]
    first_run = replay(game, play(name, seed=0), rules, alpha)
    second_run = replay(game, play(name, seed=1), rules, alpha)
    for draws, more_draws in zip(first_run, second_run):
        assert paper.surprise(draws + more_draws) < 4.5


@pytest.mark.parametrize("wrong", [rule("team", tau=0.6), rule("independent", tau=0.3, delta=0.3)])
def test_the_replay_rejects_another_rule(wrong):
    game, _, rules, alpha = CASES["binary"]
    draws = replay(game, play("binary", seed=0), [wrong, *rules[1:]], alpha)
    assert paper.surprise(draws[0]) > 4.5
