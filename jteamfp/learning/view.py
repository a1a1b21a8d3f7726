"""What a rule sees when its team acts."""

from typing import cast

import jax.numpy as jnp
from jax import Array

from jteamfp.learning.team_view import TeamView


class View:
    """What one team sees at one step: the argument of a `Learner`'s `init` and `step`.

    In a Markov game it is the stage game at the current stage and state, whose payoffs are the
    team's Q. What a rule doesn't read is never computed.

    Attributes:
        team: the team's number, a Python int.
        actions: each of its agents' number of actions, a tuple of Python ints.
        step: the step, or the episode, from 0.
        choices: `[agent]`: each agent's last action, in a crowd too. At step 0, that of the start.
        alternatives: `[agent, choice]`: the expected potential of each action of each agent, given
            its teammates' last actions and the beliefs, up to a constant for each agent. It is -inf
            past an agent's last action, and where the joint action would be forbidden.
        realised: the same against everybody's last actions.
        reward: what the last actions paid the team, with no constant taken out.
        action: the team's last joint action. This and the rest don't exist in a network game.
        last: every team's last joint action, a tuple.
        beliefs: the belief about each team's joint action, a tuple of vectors.
        payoffs: the team's expected potential for each of its joint actions under those beliefs,
            up to a constant that is common to them all. It is -inf at a forbidden joint action.

    This rule lets every agent take its best action at once:

    >>> @jax.tree_util.register_static
    ... class BestResponse:
    ...     def init(self, view):
    ...         return ()
    ...     def step(self, key, state, view):
    ...         return view.alternatives.argmax(axis=1), state
    >>> game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [0, 1, 2, 4]})
    >>> jt.rollout(jax.random.key(0), game, BestResponse(), steps=4).strategies[0].tolist()
    [0.0, 0.0, 0.0, 1.0]
    """

    def __init__(self, source: TeamView) -> None:
        # This is Python's usual name for what a wrapper wraps. `team_view_of` reads it.
        self.__wrapped__ = source

    @property
    def team(self) -> int:
        return self.__wrapped__.team

    @property
    def actions(self) -> tuple[int, ...]:
        return self.__wrapped__.actions

    @property
    def step(self) -> Array:
        return self.__wrapped__.step

    @property
    def choices(self) -> Array:
        return self.__wrapped__.choices

    @property
    def alternatives(self) -> Array:
        return self.__wrapped__.alternatives

    @property
    def realised(self) -> Array:
        return self.__wrapped__.realised

    @property
    def reward(self) -> Array:
        return self.__wrapped__.reward

    @property
    def action(self) -> Array:
        return self.__wrapped__.action

    @property
    def last(self) -> tuple[Array, ...]:
        return self.__wrapped__.last

    @property
    def beliefs(self) -> tuple[Array, ...]:
        return self.__wrapped__.beliefs

    @property
    def payoffs(self) -> Array:
        source = self.__wrapped__
        if source.allowed is None:
            return source.payoffs
        return jnp.where(source.allowed, source.payoffs, -jnp.inf)


def team_view_of(view: View) -> TeamView:
    """Return the form's own view behind the one that a rule was given.

    A stand-in that a user made for a `View` comes back as it is.
    """
    source: object = getattr(view, "__wrapped__", view)
    return cast(TeamView, source)
