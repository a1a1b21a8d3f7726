"""Backward induction in a Markov game. A team's strategy is `[stage, state, joint action]`."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.markov.game import MarkovGame, against_others, team_rewards
from jteamfp.forms.markov.stage_rewards import AllowedRewards, less_shifts, stages_remaining
from jteamfp.forms.markov.transitions import Layers
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.types import AnyArray, Real


class Model(NamedTuple):
    """What backward induction reads of a game.

    Attributes:
        rewards: `[team, state, a_0, ..., a_last]`, less each team's shift.
        offsets: `[team]`: what those shifts add up to over an episode.
        allowed: `[state, joint action]` for each team; None if nothing is forbidden.
    """

    rewards: AnyArray
    transitions: Layers
    initial: AnyArray
    discount: Real
    offsets: AnyArray
    allowed: list[AnyArray] | None

    @classmethod
    def of(cls, game: MarkovGame, *, keep_penalties: bool = False) -> Self:
        """Return a game's model, in float64 where its numbers are known.

        A forbidden action has the rewards of an allowed one, unless `keep_penalties`.
        """
        as_given = team_rewards(game)
        allowed_rewards = AllowedRewards.of(as_given, game.allowed)
        shifts = allowed_rewards.shifts()
        rewards = as_given if keep_penalties else allowed_rewards.table
        offsets = shifts * stages_remaining(game)[0]
        masks = None if game.allowed is None else list(game.allowed)
        return cls(
            rewards=less_shifts(rewards, shifts),
            transitions=Layers.of(game.transitions),
            initial=game.initial,
            discount=game.discount,
            offsets=offsets,
            allowed=masks,
        )

    def back_up(self, team: int, next_values: AnyArray) -> AnyArray:
        """Return `[state, a_0, ..., a_last]`: a team's Q, given its values of the next states."""
        continuation = self.transitions.expected(self.discount * next_values)
        return self.rewards[team] + continuation.reshape(self.rewards.shape[1:])

    def masked(self, team: int, payoffs: AnyArray) -> AnyArray:
        """Return a team's `payoffs[state, joint action]` with -inf at its forbidden actions."""
        if self.allowed is None:
            return payoffs
        return jnp.where(self.allowed[team], payoffs, -jnp.inf)


class Evaluation(NamedTuple):
    """How good the teams' strategies are. With no last stage, no array has an axis of stages.

    Attributes:
        gaps: `[team]`: the gain of an exact best response, from the initial distribution.
        values: `[team]`: the expected sum of discounted rewards.
        payoffs: `[stage, state, joint action]` for each team: its Q against the others'
            strategies, up to a constant. It is -inf at a forbidden action.
        replies: `[stage, state]` for each team: its best response.
    """

    gaps: Array
    values: Array
    payoffs: list[Array]
    replies: list[Array]


class _Answers(NamedTuple):
    """`Evaluation`'s `payoffs` and `replies`, at one stage or with a first axis of stages."""

    payoffs: list[Array]
    replies: list[Array]


Evaluate = Callable[[Model, Sequence[AnyArray]], Evaluation]


class Values(NamedTuple):
    """`[team, state]`, from some stage on: if the team plays its strategy, and at its best."""

    played: Array
    best: Array


def stage_before(
    model: Model, later: Values, play: Sequence[AnyArray]
) -> tuple[Values, tuple[list[Array], list[Array]]]:
    """Return the values one stage before `later`, with that stage's payoffs and replies.

    `play` holds each team's `[state, joint action]` in that stage.
    """
    played_values = []
    best_values = []
    payoffs = []
    replies = []
    for team, strategy in enumerate(play):
        if_played = against_others(model.back_up(team, later.played[team]), team, play)
        played_values.append((if_played * strategy).sum(-1))
        payoffs.append(jnp.asarray(model.masked(team, if_played)))

        at_best = against_others(model.back_up(team, later.best[team]), team, play)
        at_best = model.masked(team, at_best)
        best_values.append(at_best.max(-1))
        replies.append(jnp.argmax(at_best, -1))
    return Values(stacked(played_values), stacked(best_values)), _Answers(payoffs, replies)


def next_states(model: Model, here: AnyArray, play: Sequence[AnyArray]) -> Array:
    """Return `[state]`: where one stage of this play takes the probabilities `here[state]`."""
    flow = here[:, None]  # [state, the joint actions of the teams so far]
    for strategy in play:
        flow = flow[:, :, None] * strategy[:, None, :]
        flow = flow.reshape(len(here), -1)
    return model.transitions.onward(jnp.asarray(flow))


@jax.jit
def evaluate(model: Model, strategies: Sequence[AnyArray]) -> Evaluation:
    """Return each team's value, and its gap to its best response among allowed actions."""
    one_stage = functools.partial(stage_before, model)
    dtype = jnp.result_type(model.rewards, model.discount, strategies[0])
    nothing = jnp.zeros(model.rewards.shape[:2], dtype)
    at_the_end = Values(played=nothing, best=nothing)
    first, answers = lax.scan(one_stage, at_the_end, strategies, reverse=True)
    payoffs, replies = answers

    initial = model.initial[None, :]
    gains = ((first.best - first.played) * initial).sum(1)
    values = (first.played * initial).sum(1) + model.offsets
    return Evaluation(gaps=jnp.maximum(gains, 0), values=values, payoffs=payoffs, replies=replies)


@jax.jit
def reach(model: Model, strategies: Sequence[AnyArray]) -> Array:
    """Return `[stage, state]`: the probability that an episode is there."""

    def one_stage(here: Array, play: Sequence[AnyArray]) -> tuple[Array, Array]:
        return next_states(model, here, play), jnp.asarray(here)

    _, by_stage = lax.scan(one_stage, jnp.asarray(model.initial), strategies)
    return by_stage
