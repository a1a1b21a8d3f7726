"""Independent Q-learning, a baseline."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.revision import allowed_choices, stay_if_forbidden
from jteamfp.learning.rule import runs_as
from jteamfp.learning.schedules import Schedule, as_schedule, check_range, value_at
from jteamfp.learning.shocked import ShockedRule, gumbel_shocks
from jteamfp.learning.tuned import best
from jteamfp.learning.units import Team, existing_choices
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import pytree


def learn_and_choose(
    learner: "QLearning", shocks: Array, state: Array, view: View
) -> tuple[Array, Array]:
    """Return each agent's action, and the new Q. `state` holds the old one."""
    # A step learns from the one before it. The start was never played.
    is_last = np.arange(max(view.actions))[None, :] == view.choices[:, None]
    was_played = is_last & (view.step > 0)
    rate = value_at(learner.rate, jnp.maximum(view.step - 1, 0))
    q = jnp.where(was_played, state + rate * (view.reward - state), state)

    allowed = allowed_choices(view)
    if allowed is None:
        allowed = existing_choices(view.actions)
    logits = jnp.where(allowed, q / value_at(learner.tau, view.step), -jnp.inf)
    choices = best(logits + shocks)  # a draw from the softmax of the logits
    return stay_if_forbidden(view, choices), q


class QLearningRule(ShockedRule):
    """How `simulate` runs the learner below. Its schedules must stay in range for a whole run."""

    def respond(self, shocks: Array, state: Array, view: View) -> tuple[Array, Array]:
        return learn_and_choose(self.learner, shocks, state, view)

    def check(self, team: Team, steps: int) -> None:
        check_range(self.learner.tau, "tau", steps)
        check_range(self.learner.rate, "rate", steps, most=1)


@runs_as(QLearningRule)
@pytree
@dataclass(frozen=True, kw_only=True)
class QLearning:
    """Independent Q-learning: each agent sees only its team's reward, plays BR(Q), and after step k

        Q(what it played) <- Q(what it played) + rate_k * (reward - Q(what it played))

    `tau` and `rate` are numbers or schedules. Q starts at 0, so a constant added to the payoffs
    changes early play.

    An action that is forbidden beside the teammates' last ones isn't picked. If the agents land on
    a forbidden joint action, the team stays where it was, and learns from what that pays.

    After Leslie and Collins, "Individual Q-Learning in Normal Form Games" (2005), but without their
    division of the rate by the chance of the action that was played.

    >>> game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [0, 1, 2, 4]})
    >>> ds = jt.simulate(game, jt.QLearning(tau=0.5), steps=10_000, trials=1)
    >>> ds["marginal"].argmax("choice").values  # each agent learns that action 1 pays more
    array([[1, 1]])
    """

    tau: Schedule = 0.1
    rate: Schedule = 0.01

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", as_schedule(self.tau, "tau"))
        object.__setattr__(self, "rate", as_schedule(self.rate, "rate", most=1))

    def init(self, view: View) -> Array:
        """Return `[agent, choice]`: a Q of 0."""
        return jnp.zeros((len(view.actions), max(view.actions)), jnp.float32)

    def step(self, key: Array, state: Array, view: View) -> tuple[Array, Array]:
        """Return each agent's action, and the new Q."""
        return learn_and_choose(self, gumbel_shocks(key, view.actions), state, view)
