"""The probability of a path of play, by the transcription of the paper."""

import numpy as np

from tests import paper


def transcribed(game, rules, alpha, before, played, first):
    """Return the log probability of `played[first:]`, and the model after the whole path.

    `before` is where play stood before the path.
    """
    uniform = [np.full(size, 1 / size) for size in game.joint_sizes]
    model = paper.Repeated(game, rules, before, uniform, alpha)
    total = 0.0
    for step, actions in enumerate(played):
        if step >= first:
            for team, action in enumerate(actions):
                total += np.log(model.law(team)[action])
        model.update(actions)
    return total, model
