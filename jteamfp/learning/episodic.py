"""What the two Markov learners have in common: a stage rule, and Q tables for it to play on.

A team has one Q table, of its potential, or with `per_agent` one for each agent, of that agent's
reward. A *profile* is everybody's actions as one index.
"""

import abc
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.games.checks import as_array
from jteamfp.learning.protocol import Learner, check_learner
from jteamfp.learning.rule import as_rule
from jteamfp.learning.schedules import Decay, Schedule, as_schedule, value_at
from jteamfp.numerics.average import Average
from jteamfp.numerics.pytree import STATIC
from jteamfp.numerics.types import AnyArray, Integer, Real

LearnerClass = TypeVar("LearnerClass", bound=type)


class Rewards(NamedTuple):
    """What a team's Q tables are of.

    Attributes:
        table: `[state, table, profile]`: the rewards, less `shift`.
        shift: `[table]`: a constant that was taken off, because it only cost precision.
        mean: `[table]`: the mean of `table` where no action is forbidden.
        largest: `[table]`: its largest entry there.
    """

    table: AnyArray
    shift: AnyArray
    mean: AnyArray
    largest: AnyArray


class Seen(NamedTuple):
    """One stage of a trajectory.

    Attributes:
        played: the profile that was played.
        reward: `[table]`: what it paid.
        next_value: `[table]`: the discounted value of the next state; 0 after the last stage.
    """

    played: Array
    reward: Array
    next_value: Array


class Known(NamedTuple):
    """The model at the visited state, and what has been learnt of the next stage.

    Attributes:
        rewards: `[table, profile]`.
        ahead: `ahead(worth)` returns `[table, profile]`: the discounted mean, over next states, of
            `worth(values[..., table], visits[...])`, where those are the next states' own.
        ceiling: `[table]`: the most that a next state can be worth.
        episode: the number of this episode, from 0. With no last stage, it is how often play may
            be expected to have started afresh.
    """

    rewards: Array
    ahead: Callable[[Callable[[Array, Array], Array]], Array]
    ceiling: Array
    episode: Array


class Patch(NamedTuple):
    """What one visit writes to a stage game.

    Attributes:
        first: the profile, and the visit count, from which it writes.
        delta: `[table, profile]`: new entries of `q.delta`.
        counts: new visit counts.
    """

    first: Integer
    delta: Array
    counts: Array


@dataclass(frozen=True)
class Episodic:
    """A stage rule that plays on Q tables. These are the settings of both Markov learners."""

    rule: Learner
    per_agent: bool = field(default=False, kw_only=True, metadata=STATIC)
    q_start: Real | None = field(default=None, kw_only=True)
    q_step_size: Schedule | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_learner(self.rule)
        as_rule(self.rule).check_wrapper(type(self).__name__)
        has_groups = getattr(self.rule, "groups", None) not in (None, 1)
        if self.per_agent and has_groups:
            raise ValueError(
                "a group has no one Q table to revise on with per_agent=True; drop that, or the "
                "groups"
            )
        if self.q_start is not None:
            object.__setattr__(self, "q_start", _as_q_start(self.q_start))
        if self.q_step_size is not None:
            step_size = as_schedule(self.q_step_size, "q_step_size", most=1)
            object.__setattr__(self, "q_step_size", step_size)


def _as_q_start(given: object) -> Real:
    start = as_array(given, "q_start")
    if start.ndim:
        raise ValueError("q_start must be one number, or None for the default")
    if isinstance(start, np.ndarray):
        return start.item()
    return start


class QUpdate(abc.ABC):
    """How a Markov learner keeps its Q tables. The Markov loop and the verdict ask this.

    Attributes:
        plans: whether it reads the model, in `Known`, rather than what it has `Seen`.
        revisits: whether it goes back by itself to states that it has neglected.
        learner: what the user gave.
        per_agent: whether each agent has a Q table of its own.
    """

    plans: ClassVar[bool]
    revisits: ClassVar[bool]

    def __init__(self, learner: Episodic) -> None:
        self.learner = learner
        self.per_agent = learner.per_agent

    @abc.abstractmethod
    def usual_reward(self, rewards: Rewards) -> AnyArray:
        """Return `[table]`: what the default Q0 expects from each remaining stage."""

    @abc.abstractmethod
    def counters(self, profiles: int) -> int:
        """Return how many visit counts a stage game with so many profiles needs."""

    @abc.abstractmethod
    def step_scale(self, horizon: int) -> int:
        """Return the `scale` of the default step sizes, in a game of so many stages."""

    @abc.abstractmethod
    def learn(self, q: Average, counts: Array, scale: Real, seen: Seen, known: Known) -> Patch:
        """Return what changes at a visited stage game, whose Q is `q[table, profile]`."""

    def step_size(self, updates: Array, scale: Real) -> Array:
        """Return Q's step size after so many updates: by default scale / (scale + updates)."""
        if self.learner.q_step_size is None:
            return jnp.divide(scale, (updates + scale).astype(jnp.float32))
        return value_at(self.learner.q_step_size, updates)

    def first_q(
        self, remaining: Array, rewards: Rewards, in_play: AnyArray, hopeful: bool
    ) -> Array:
        """Return Q0, `[stage, state, table, profile]`, less the shifts of the remaining stages.

        Args:
            remaining: `[stage]`: the discounted count of the stages from that one on.
            in_play: `[state, profile]`: false where some team meets a huge loss that it could
                avoid. The default Q0 starts with that loss, so that an optimistic learner needn't
                try it.
            hopeful: whether the default Q0 expects the largest reward, whatever the learner.
        """
        stages = remaining[:, None, None, None]
        if self.learner.q_start is None:
            reward = rewards.largest if hopeful else self.usual_reward(rewards)
            usual = stages * reward[None, None, :, None]
            huge_losses = jnp.where(in_play[:, None, :], 0, rewards.table)
            first = usual + huge_losses[None]
        else:
            start = jnp.asarray(self.learner.q_start, jnp.float32)
            first = start - stages * rewards.shift[None, None, :, None]
        return jnp.broadcast_to(first, (len(remaining), *rewards.table.shape))

    def obstacle(self, scale: float) -> str | None:
        """Return why the learner's settings may keep Q from its limit; None if they won't.

        `scale` is that of the default step sizes. Longer steps of their kind do no harm.
        """
        steps = self.learner.q_step_size
        is_as_long = steps is None
        if isinstance(steps, Decay):
            is_as_long = steps == Decay(scale=steps.scale) and bool(steps.scale >= round(scale))
        if self.learner.q_start is None and is_as_long:
            return None
        name = type(self.learner).__name__
        return (
            f"with its own q_start or q_step_size, {name} may have stopped exploring: "
            "use the defaults"
        )


_UPDATE_OF_CLASS: dict[type, type[QUpdate]] = {}


def updates_q_by(update: type[QUpdate]) -> Callable[[LearnerClass], LearnerClass]:
    """Return a decorator which gives a class of Markov learners, and its heirs, this update."""

    def register(learner_class: LearnerClass) -> LearnerClass:
        _UPDATE_OF_CLASS[learner_class] = update
        return learner_class

    return register


def q_update_of(learner: object) -> QUpdate | None:
    """Return how a learner updates its Q tables, or None for a team that keeps none."""
    if isinstance(learner, Episodic):
        for ancestor in type(learner).__mro__:
            if ancestor in _UPDATE_OF_CLASS:
                return _UPDATE_OF_CLASS[ancestor](learner)
    return None
