"""Backward induction in a Markov game. Strategies are `[stage, state, joint action]`, one a team."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jteamfp.forms.markov.game import MarkovGame, against_others
from jteamfp.forms.markov.transitions import Layers
from jteamfp.games.magnitudes import ordinary
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import Numbers, Scalar


class Evaluation(NamedTuple):
    gaps: Array
    values: Array
    payoffs: list[
        Array
    ]  # each team's Q against the others' strategies: [stage, state, joint action]
    replies: list[Array]  # each team's best response: [stage, state]


class Model(NamedTuple):
    """What backward induction reads of a game."""

    rewards: Numbers  # [team, state, a_0, ..., a_last], less each team's largest ordinary one, which only costs precision
    transitions: Layers
    initial: Numbers
    discount: Scalar
    offsets: Numbers  # [team]: what was taken off, over a whole episode

    @classmethod
    def of(cls, game: MarkovGame) -> "Model":
        """A game's model, in float64 where its numbers are known."""
        rewards = game._team_rewards()
        taken = shifts(rewards)
        rewards = rewards - taken.reshape(-1, *(1,) * (rewards.ndim - 1))
        return cls(
            rewards,
            Layers.of(game.transitions),
            game.initial,
            game.discount,
            taken * game._remaining()[0],
        )

    def back_up(self, team: int, values: Numbers) -> Numbers:
        """`[state, a_0, ..., a_last]`: one team's Q, given its values of the next states."""
        return self.rewards[team] + self.transitions.expected(self.discount * values).reshape(
            self.rewards.shape[1:]
        )


def shifts(rewards: Numbers) -> Numbers:
    """For each of `rewards[table, ...]`, the largest entry that is no penalty, nor what a penalty pays."""
    xp, flat, usual = namespace(rewards), rewards.reshape(len(rewards), -1), ordinary([rewards])
    return xp.where(xp.abs(flat) <= usual, flat, -usual).max(1)


@jax.jit
def evaluate(model: Model, strategies: Sequence[Array]) -> Evaluation:
    """Each team's value, and its gap to its exact best response, from the initial distribution."""

    def stage(later: tuple[Array, Array], now: Sequence[Array]) -> tuple[Numbers, Numbers]:
        own, best = (
            [against_others(model.back_up(m, values[m]), m, now) for m in range(len(now))]
            for values in later
        )
        values = stacked([(q * p).sum(-1) for q, p in zip(own, now)])
        return (values, stacked([q.max(-1) for q in best])), (own, [q.argmax(-1) for q in best])

    nothing = jnp.zeros(
        model.rewards.shape[:2], jnp.result_type(model.rewards, model.discount, strategies[0])
    )
    (values, best), (payoffs, replies) = lax.scan(
        stage, (nothing, nothing), strategies, reverse=True
    )
    gaps = jnp.maximum(((best - values) * model.initial[None, :]).sum(1), 0)
    return Evaluation(
        gaps, (values * model.initial[None, :]).sum(1) + model.offsets, payoffs, replies
    )


@jax.jit
def reach(model: Model, strategies: Sequence[Array]) -> Array:
    """`[stage, state]`: the probability that an episode is there."""

    def stage(here: Array, now: Sequence[Array]) -> tuple[Array, Array]:
        flow = here[:, None]
        for strategy in now:
            flow = (flow[:, :, None] * strategy[:, None, :]).reshape(len(here), -1)
        return model.transitions.onward(flow), here

    return lax.scan(stage, model.initial, strategies)[1]
