"""Whether a mask is connected, against a search over every agent's moves."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.games.connectivity import separated_actions
from tests.support.mixed import agents_in, lumping


def one_move_apart(team):
    """Return `[joint action, joint action]`: whether at most one agent's move lies between."""
    counts = [count for member in team for count in agents_in(member)]
    choices = np.array(list(np.ndindex(*counts)))
    movers = (choices[:, None] != choices[None]).sum(axis=-1)
    lump = lumping(team)
    return lump.T @ (movers <= 1) @ lump > 0


@pytest.mark.parametrize(
    "team",
    [(2, 2, 2), (3, 3), (jt.Crowd(agents=3, actions=3),), (jt.Crowd(agents=2, actions=2), 3)],
)
def test_random_masks(team):
    random = np.random.default_rng(0)
    moves = one_move_apart(team)
    answers = set()
    for _ in range(40):
        mask = random.random(len(moves)) < 0.4
        mask[random.integers(len(mask))] = True
        allowed_moves = (moves & mask & mask[:, None]).astype(float)
        reachable = np.linalg.matrix_power(allowed_moves, len(mask)) > 0
        separated = separated_actions(team, mask[None])
        assert (separated is None) == reachable[np.ix_(mask, mask)].all()
        if separated is not None:
            assert not reachable[separated.first, separated.second]
        answers.add(separated is None)
    assert answers == {True, False}
