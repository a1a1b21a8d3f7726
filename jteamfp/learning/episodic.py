"""What the two Markov learners have in common: a stage rule, and a Q table for it to play on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import jax.numpy as jnp
from jax import Array

from jteamfp.games.checks import as_array
from jteamfp.learning.protocol import Learner, check_learner
from jteamfp.learning.rule import as_rule
from jteamfp.learning.schedules import Schedule, as_schedule
from jteamfp.numerics.average import Average
from jteamfp.numerics.pytree import STATIC
from jteamfp.numerics.types import Index, Numbers, Scalar


class Seen(NamedTuple):
    """One stage of a trajectory. Rewards and values have one entry for each Q table of the team."""

    played: Array  # everybody's actions, as one index
    reward: Array
    next_value: Array  # of the state that came next, discounted; 0 after the last stage


class Rewards(NamedTuple):
    """What Q tables are of. Each has had its `shift` taken off, which only cost precision."""

    table: Numbers  # [state, table, everybody's actions]
    shift: Numbers  # [table], as are the rest
    mean: Numbers  # where no action is forbidden
    largest: Numbers


class Known(NamedTuple):
    """The model at the visited state, and what has been learnt of the next stage."""

    rewards: Array  # [table, everybody's actions]
    # The discounted mean over next states of `worth(values[..., table], visits[...])`: [table, everybody's actions]
    ahead: Callable[[Callable[[Array, Array], Array]], Array]
    ceiling: Array  # [table]: the most that a next state can be worth
    episode: Array


class Patch(NamedTuple):
    """New entries of `q.delta[table, everybody's actions]`, and new visit counts, both from place `first` on."""

    first: Index
    delta: Array
    counts: Array


@dataclass(frozen=True)
class Episodic:
    """A stage rule that plays on Q tables."""

    _revisits: ClassVar[bool] = False  # whether it goes back by itself to what it has neglected
    _plans: ClassVar[bool] = (
        False  # whether it reads the model, in `Known`, rather than what it has `Seen`
    )
    rule: Learner
    per_agent: bool = field(default=False, kw_only=True, metadata=STATIC)
    q_start: Scalar = field(default=None, kw_only=True)
    q_step_size: Schedule = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        name = type(self).__name__
        check_learner(self.rule)
        as_rule(self.rule).check_wrapper(name)
        if self.per_agent and getattr(self.rule, "groups", None) not in (None, 1):
            raise ValueError(
                "a group has no one Q table to revise on with per_agent=True; drop that, or the groups"
            )
        if self.q_start is not None:
            start = as_array(self.q_start, "q_start")
            if start.ndim:
                raise ValueError("q_start must be one number, or None for the default")
            object.__setattr__(self, "q_start", start.item() if hasattr(start, "flags") else start)
        if self.q_step_size is not None:
            object.__setattr__(self, "q_step_size", as_schedule(self.q_step_size, "q_step_size", 1))

    def _first_q(self, remaining: Array, rewards: Rewards, allowed: Array) -> Array:
        """`[stage, state, table, everybody's actions]`: Q0. By default it holds what isn't `allowed` as it is.

        `remaining` is each stage's discounted count of the stages from it on.
        """
        remaining = remaining[:, None, None, None]
        if self.q_start is None:
            penalties = jnp.where(allowed[:, None, :], 0, rewards.table)[None]
            return remaining * self._usual_reward(rewards)[None, None, :, None] + penalties
        first = (
            jnp.asarray(self.q_start, jnp.float32) - remaining * rewards.shift[None, None, :, None]
        )
        return jnp.broadcast_to(first, (len(remaining), *rewards.table.shape))

    def _obstacle(self) -> str | None:
        """Why these settings may keep Q from its limit, if they may."""
        if self.q_start is None and self.q_step_size is None:
            return None
        return f"with its own q_start or q_step_size, {type(self).__name__} may have stopped exploring: use the defaults"

    def _usual_reward(self, rewards: Rewards) -> Array:
        """What the default Q0 expects from each remaining stage."""
        raise NotImplementedError

    def _counters(self, profiles: int) -> int:
        """How many visit counts a stage and state needs."""
        raise NotImplementedError

    def _learn(self, q: Average, counts: Array, horizon: int, seen: Seen, known: Known) -> Patch:
        """What changes at a visited stage and state."""
        raise NotImplementedError


class QUpdate:
    """What the Markov loop and the verdict ask of `ModelBased` and `ModelFree`."""

    def __init__(self, learner: Episodic) -> None:
        self.per_agent = learner.per_agent
        self.plans = learner._plans
        self.revisits = learner._revisits
        self.first_q = learner._first_q
        self.obstacle = learner._obstacle
        self.counters = learner._counters
        self.learn = learner._learn


def q_update_of(learner: object) -> QUpdate | None:
    """Return how a learner updates its Q tables, or None for a team that keeps none."""
    return QUpdate(learner) if isinstance(learner, Episodic) else None
