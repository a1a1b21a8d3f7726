"""The checks of `allowed=`."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples

APART = [True, False, False, True]  # two agents who would have to move at once


def repeated(allowed, actions=((2, 2), (2,))):
    return jt.TeamGame.from_potentials(actions, {}, allowed=allowed)


def markov(allowed):
    return jt.MarkovGame.from_potentials(
        [[2, 2], [2]],
        {},
        transitions=np.full((2, 4, 2, 2), 0.5),
        initial=[1, 0],
        horizon=2,
        allowed=allowed,
        state_names=["calm", "alert"],
    )


def test_no_mask_is_none():
    assert repeated(None).allowed is None
    assert repeated([None, None]).allowed is None


@pytest.mark.parametrize(
    "mask", [[True, True, False, True], [1, 1, 0, 1], [[True, True], [False, True]]]
)
def test_a_mask_may_be_ones_and_zeros_or_have_an_axis_for_each_agent(mask):
    first, second = repeated([mask, None]).allowed
    assert first.tolist() == [True, True, False, True]
    assert second.tolist() == [True, True]


def test_a_mask_without_states_holds_in_every_state():
    assert markov([None, [False, True]]).allowed[1].tolist() == [[False, True]] * 2


@pytest.mark.parametrize(
    ("allowed", "message"),
    [
        ([[True] * 4], "for each of the 2 teams"),
        ({0: [True] * 4, 1: None}, "must be a list"),
        ([[True] * 3, None], r"shape \(3,\), but must have shape \(4,\)"),
        ([[0, 1, 2, 3], None], "holds 2.*not a list of the allowed ones"),
        ([None, [0, 1]], "may list the actions 0 and 1"),
        ([[False] * 4, None], r"allowed\[0\] allows no action"),
        ([APART, None], "isn't connected.*from '0, 0' to '1, 1'"),
    ],
)
def test_a_wrong_mask_is_named(allowed, message):
    with pytest.raises(ValueError, match=message):
        repeated(allowed)


@pytest.mark.parametrize(
    ("mask", "message"), [([False] * 4, "allows no action"), (APART, "isn't connected")]
)
def test_the_state_of_a_wrong_mask_is_named(mask, message):
    with pytest.raises(ValueError, match=rf"{message} in state 1 \('alert'\)"):
        markov([[[True] * 4, mask], None])


def test_only_allowed_actions_count_towards_zero_sum():
    table = np.array([[3, -1], [-2, 1], [9, 0]])
    potentials = {(0, 1): table, (1, 0): (table * [[-1], [-1], [1]]).T}
    allowed = [[True, True, False], None]
    assert not jt.TeamGame.from_potentials([[3], [2]], potentials).zero_sum
    assert jt.TeamGame.from_potentials([[3], [2]], potentials, allowed=allowed).zero_sum


def test_a_mask_may_be_traced():
    game = examples.duel(np.array([[3.0, -1], [-2, 1], [9, 9]]))

    def first_teams_gap(mask):
        masked = jt.TeamGame.from_potentials(game.actions, game.potentials, allowed=[mask, None])
        return jt.team_nash_gap(masked, [[1.0, 0, 0], [1.0, 0]])[0]

    masks = np.array([[True, True, False], [True, True, True]])
    np.testing.assert_allclose(jax.vmap(first_teams_gap)(masks), [0, 6], atol=1e-6)
