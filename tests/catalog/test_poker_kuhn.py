"""Kuhn poker for a pair against one, against its published values and OpenSpiel's payoffs."""

import itertools

import numpy as np
import pyspiel
import pytest

import jteamfp as jt

# The histories at which each player moves, in the order of a plan's name. In them, 0 is to check
# or fold, and 1 is to bet or call.
TURNS = [["", "001", "010", "011"], ["0", "1", "0010", "0011"], ["00", "01", "10", "11"]]


@pytest.mark.parametrize(("seat", "value"), [(1, 0.03788), (2, 0.02652), (3, -0.04167)])
def test_the_pairs_value(seat, value):
    solution = jt.solve(jt.catalog.team_kuhn(seat=seat))
    assert solution.values[0] == pytest.approx(value, abs=5e-6)
    assert solution.tng < 1e-9


def returns_of(dealt, plans):
    """Return what each player wins from a deal, if each follows its plan."""
    state = dealt.clone()
    history = ""
    while not state.is_terminal():
        plan = plans[state.current_player()]
        move = int(plan[history] in ("bet", "call"))
        state.apply_action(move)
        history += str(move)
    return state.returns()


@pytest.mark.parametrize("seat", [1, 2, 3])
def test_the_payoffs_are_open_spiels(seat):
    game = jt.catalog.team_kuhn(seat=seat)
    theirs = pyspiel.load_game("kuhn_poker(players=3)")
    assert len({factor.agents for factor in game.factors}) == 24
    for factor in game.factors:
        dealt = theirs.new_initial_state()
        plans = []
        for player, agent in enumerate(factor.agents):
            agent_name = game.agent_names[agent]
            assert agent_name.startswith(f"seat {player + 1} ")
            card = int(agent_name[-1])
            dealt.apply_action(card - 1)
            moves = [name.split("/") for name in game.action_names[agent]]
            plans.append([dict(zip(TURNS[player], own)) for own in moves])
        returns = np.array([returns_of(dealt, profile) for profile in itertools.product(*plans)])
        np.testing.assert_allclose(factor.table.ravel(), -returns[:, seat - 1] / 24, atol=1e-7)


@pytest.mark.parametrize(("name", "value"), [("seat", 0), ("seat", 4), ("ranks", 2)])
def test_the_parameters_are_checked(name, value):
    with pytest.raises(ValueError, match=f"{name} must be from"):
        jt.catalog.team_kuhn(**{name: value})
