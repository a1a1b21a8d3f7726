"""What the tests of the command line share."""

import shlex
from pathlib import Path

import numpy as np

import jteamfp as jt

STORED = Path(__file__).parents[1] / "stored"

# A run of `examples.small()` that is too short to converge.
SMALL = "run random-zero-sum --param agents=2 --steps 1e3 --trials 2"


def advised_command(output, lead):
    """Return the arguments of the command that follows the words `lead` in what was printed."""
    _, found, rest = output.partition(f"{lead}: jteamfp ")
    assert found, output
    return shlex.join(shlex.split(rest.splitlines()[0]))


def game_with_a_third_row(third_row, allowed=None):
    """Return a zero-sum game whose first two rows have the value -0.02, at (0.3, 0.7)."""
    table = np.array([[0.4, -0.3], [-0.2, 0.1], third_row])
    return jt.TeamGame.from_potentials(
        [[3], [2]],
        {(0, 1): table, (1, 0): -table.T},
        allowed=allowed,
        team_names=["rows", "columns"],
        action_names=[["up", "down", "cheat"], ["left", "right"]],
    )


def masked_game():
    """Return a game in which `allowed=` forbids the best row."""
    return game_with_a_third_row([1.0, 1.0], allowed=[[True, True, False], None])


def penalised_game():
    """Return the same game, with a huge penalty on that row in place of the mask."""
    return game_with_a_third_row([-1e9, -2e9])
