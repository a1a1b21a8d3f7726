"""A Team-Nash equilibrium of a zero-sum Markov game, stage by stage from the last."""

import numpy as np

from jteamfp.forms.markov import matrix_games
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.induction import Model
from jteamfp.numerics.progress import stages_backward
from jteamfp.numerics.types import AnyArray


def equilibrium(game: MarkovGame, horizon: int) -> list[np.ndarray]:
    """Return `[stage, state, joint action]` for each team, of which there are at most two."""
    check_two_teams(game)
    states = len(game.state_names)
    model = Model.of(game)
    values = np.zeros(states)
    strategies = [np.zeros((horizon, states, size)) for size in game.joint_sizes]
    with stages_backward(horizon) as stages:
        for stage in stages:
            values, plays = solved_stage(model, values)
            for strategy, play in zip(strategies, plays):
                strategy[stage] = play
    return strategies


def check_two_teams(game: MarkovGame) -> None:
    """Refuse a game of more than two teams."""
    if len(game.actions) > 2:
        raise ValueError(
            "solve takes a Markov game of two teams at most, since with more its Q tables aren't "
            "pairwise; use logit_equilibrium (or --tau)"
        )


def solved_stage(model: Model, next_values: AnyArray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the first team's values `[state]` in a stage, and each team's play in it.

    Each stage game is a zero-sum matrix game, whose table is the first team's Q.
    """
    teams, states, height = model.rewards.shape[:3]
    q = np.asarray(model.back_up(0, next_values))
    q = q.reshape(states, height, -1)  # a lone team faces one column
    masks = model.allowed or []
    rows, columns = matrix_games.equilibria(q, *masks)
    return matrix_games.expected(q, rows, columns), [rows, columns][:teams]
