"""A team that doesn't learn.

`simulate` runs `StationaryRule`, in `learning/tuned.py`, a quicker way to take the same step.
"""

import copy
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from jteamfp.games.checks import as_distribution, is_sequence
from jteamfp.learning.grid import has_labels
from jteamfp.learning.long_run import Unchanging
from jteamfp.learning.revision import all_play, draw_uniform
from jteamfp.learning.rule import runs_as
from jteamfp.learning.tuned import StationaryRule
from jteamfp.learning.view import View, team_view_of
from jteamfp.numerics.pytree import is_traced, pytree
from jteamfp.numerics.random_stream import cumulative, pick

STRATEGY = "the stationary strategy"  # what errors call it


@runs_as(StationaryRule)
@pytree
@dataclass(frozen=True, eq=False)
class Stationary:
    """A team that draws its joint action from a fixed strategy at every step.

        joint action ~ strategy, whatever the beliefs and the last actions

    `strategy` has one of three forms:

    - a vector over the team's joint actions;
    - one row for each agent, who then play independently, which is the form for a network game;
    - `[stage, state, joint action]` in a Markov game, or with `horizon=None`
      `[state, joint action]`.

    A Series, DataFrame or DataArray, or a list with a Series for each agent, keeps its labels until
    the learner meets its game, and is then lined up by them. Weight on an action that `allowed=`
    forbids is refused. Weight on a penalised action is left out, with a warning.

    Team 0 learns to answer an opponent who always shows its first card:

    >>> learners = [jt.TeamFP(), jt.Stationary([1, 0, 0, 0])]
    >>> ds = jt.simulate(jt.catalog.oneill(), learners, steps=1000, trials=2)
    >>> ds["strategy"].sel(team=0).argmax("action").values
    array([0, 0])
    """

    strategy: Any = None  # nested lists, or an array of any library

    def __post_init__(self) -> None:
        if self.strategy is None:
            raise ValueError(
                "Stationary is missing its strategy; give one, such as jt.Stationary([0.5, 0.5])"
            )
        if is_labelled(self.strategy):
            # Which axes must sum to 1 is known only once they are lined up.
            strategy = copy.deepcopy(self.strategy)
        else:
            strategy = as_distribution(_padded(self.strategy), STRATEGY)
        object.__setattr__(self, "strategy", strategy)

    def init(self, view: View) -> Array:
        """Return the running sums of the strategy, along its last axis."""
        if is_labelled(self.strategy):
            raise ValueError(
                "a Stationary inside another rule never meets the game's labels; put its strategy "
                "in the game's order, and pass .to_numpy()"
            )
        source = team_view_of(view)
        team = source.team_shape
        law = Unchanging(team, None, self.strategy).law(None, source.stage_game)

        allowed = source.allowed if team.joint else source.allowed_choices
        if allowed is not None:
            law = jnp.where(allowed, law, 0)
        return cumulative(law)

    def step(self, key: Array, state: Array, view: View) -> tuple[Array, Array]:
        """Return a drawn joint action, or each agent's action in a network, and the same state."""
        drawn = pick(state, draw_uniform(key, view))
        is_joint_action = drawn.ndim == 0
        if is_joint_action:
            return drawn, state
        return all_play(view, drawn), state


def is_labelled(strategy: object) -> bool:
    """Return whether a strategy, or one of a list of rows, has labels that may change its order."""
    if isinstance(strategy, list | tuple):
        return any(has_labels(row) for row in strategy)
    return has_labels(strategy)


def _padded(strategy: Any) -> Any:
    """Return a list of rows with zeros added to the shorter ones, and anything else as it is."""
    if not isinstance(strategy, list | tuple) or not strategy or is_traced(strategy):
        return strategy
    if not all(is_sequence(row) for row in strategy):
        return strategy
    width = max(len(row) for row in strategy)
    rows = []
    for row in strategy:
        zeros = [0.0] * (width - len(row))
        rows.append(list(row) + zeros)
    return rows
