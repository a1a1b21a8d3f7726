"""A Team-Nash equilibrium of a zero-sum Markov game, stage by stage from the last."""

import numpy as np

from jteamfp.forms.markov import matrix_games
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.induction import Model
from jteamfp.numerics.progress import stages_backward


def equilibrium(game: MarkovGame) -> list[np.ndarray]:
    """Return `[stage, state, joint action]` for each team, of which there are at most two.

    Each stage game is a zero-sum matrix game, whose table is the first team's Q.
    """
    sizes = game.joint_sizes
    states = len(game.state_names)
    if len(sizes) > 2:
        raise ValueError(
            "solve takes a Markov game of two teams at most, since with more its Q tables aren't "
            "pairwise; use logit_equilibrium (or --tau)"
        )
    model = Model.of(game)
    masks = model.allowed or []
    values = np.zeros(states)
    strategies = [np.zeros((game.horizon, states, size)) for size in sizes]
    with stages_backward(game.horizon) as stages:
        for stage in stages:
            q = np.asarray(model.back_up(0, values))
            q = q.reshape(states, sizes[0], -1)  # a lone team faces one column
            rows, columns = matrix_games.equilibria(q, *masks)
            values = matrix_games.expected(q, rows, columns)
            for strategy, play in zip(strategies, (rows, columns)):
                strategy[stage] = play
    return strategies
