"""The loop of the paper's Algorithm 1, as it reads there, for any game given by its features.

At each step the beliefs set prices, each team's rule answers its prices, and the belief about each
team moves toward the features of what it played. The tuned loops play the same actions, faster.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.plain.view import PlainView
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import Decay, value_at
from jteamfp.numerics.average import Average
from jteamfp.numerics.indexing import at, spans
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.types import AnyArray
from jteamfp.seam import loop
from jteamfp.seam.features import Features
from jteamfp.seam.loop import Given, Loop, Opening, Played, Score
from jteamfp.seam.registry import form_of
from jteamfp.seam.repeated import RepeatedForm, prices_from


class State(NamedTuple):
    """All that there is to know between two steps."""

    choices: tuple[Array, ...]  # for each team, its agents' last actions
    memory: tuple[Memory, ...]  # for each team, its rule's state
    means: Average  # of `PlainLoop.observed`: the beliefs, and then each agent's marginal


class Context(NamedTuple):
    """What stays fixed through one block."""

    given: Given
    noise: list[Any]
    step_sizes: Array


@dataclass(frozen=True)
class PlainLoop(Loop[State, Context, State]):
    """Plays a `RepeatedForm`, on a CPU or on an accelerator. It keeps no cache."""

    features: tuple[Features, ...]

    def tables(self, game: Any) -> dict[tuple[int, ...], AnyArray]:
        form = form_of(game)
        assert isinstance(form, RepeatedForm)
        return dict(form.tables())

    def observed(self, choices: tuple[Array, ...]) -> Array:
        """Return what is averaged: each team's features, then each agent's action as one-hot."""
        parts = [team.of(played) for team, played in zip(self.features, choices)]
        for team, played in zip(self.teams, choices):
            parts.append(jax.nn.one_hot(played, max(team.actions)).ravel())
        return jnp.concatenate(parts, dtype=jnp.float32)

    def by_team(self, means: Array) -> list[Array]:
        """Return each team's features from a vector that is laid out as `observed` is."""
        return [means[part] for part in spans([team.width for team in self.features])]

    def views(self, given: Given, state: State, step: Array) -> list[PlainView]:
        """Return what each team sees."""
        prices = prices_from(given.tables, self.by_team(state.means.value))
        last_prices = prices_from(given.tables, self.by_team(self.observed(state.choices)))
        views = []
        for team, features in enumerate(self.features):
            view = PlainView(
                features,
                step=step,
                choices=state.choices[team],
                prices=jnp.asarray(prices[team]),
                last_prices=jnp.asarray(last_prices[team]),
            )
            views.append(view)
        return views

    def begin(self, given: Given, start: Opening) -> State:
        choices = tuple(first[:, 0] for first in loop.first_choices(given, start, self.teams))
        marginals = [uniform_marginals(team.actions).ravel() for team in self.teams]
        means = Average.of(jnp.concatenate([*start.beliefs, *marginals]))
        state = State(choices=choices, memory=(), means=means)

        views = self.views(given, state, jnp.int32(0))
        memory = tuple(rule.init(view) for rule, view in zip(rules_of(given.learners), views))
        return state._replace(memory=memory)

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, State]:
        step_size = step_size_of(given.learners)
        if step_size is None:
            step_size = Decay()  # 1 / (k + 1), the plain average
        noise = loop.draw(given, self.teams, steps)
        return Context(given=given, noise=noise, step_sizes=value_at(step_size, steps)), state

    def play(self, context: Context, live: State, first: Array, i: Array) -> tuple[State, Played]:
        # Each team's rule answers its teammates' last actions and its beliefs about the rest.
        views = self.views(context.given, live, first + i)
        moves, memory = loop.moves(context.given, context.noise, i, live.memory, views)
        choices = tuple(jnp.asarray(move, jnp.int32) for move in moves)

        # Everybody's belief about each team moves toward what that team played.
        delta = live.means.toward(self.observed(choices), at(context.step_sizes, i))
        state = State(choices=choices, memory=memory, means=live.means._replace(delta=delta))

        most_actions = max(max(team.actions) for team in self.teams)
        return state, {"played": loop.compact(jnp.concatenate(choices), most_actions)}

    def close(self, context: Context, live: State) -> State:
        return live._replace(means=live.means.settled())

    def score(self, context: Context, live: State) -> Score:
        beliefs = self.by_team(live.means.value)
        prices = prices_from(context.given.tables, beliefs)
        gaps = []
        payoffs = []
        for team, belief, own_prices in zip(self.features, beliefs, prices):
            gaps.append(jnp.asarray(team.gap(belief, own_prices), jnp.float32))
            payoffs.append(jnp.asarray(team.mean_potential(belief, own_prices), jnp.float32))
        return Score(
            gaps={"team_tng": jnp.stack(gaps)},
            payoff=jnp.stack(payoffs),
            beliefs=live.means.value,
        )

    def beliefs(self, given: Given, state: State) -> Array:
        return state.means.value


@dataclass(frozen=True)
class WidePlainLoop(PlainLoop):
    """The same loop for an accelerator, which plays a fixed number of steps between waits."""

    steps_between_waits = 40

    def play_if(
        self, active: Array, context: Context, live: State, first: Array, i: Array
    ) -> tuple[State, Played]:
        after, played = self.play(context, live, first, i)
        return choose(active, after, live), played


def uniform_marginals(actions: tuple[int, ...]) -> np.ndarray:
    """Return `[agent, action]` for agents who play uniformly, with 0 past each one's last."""
    counts = np.array(actions)[:, None]
    exists = np.arange(max(actions))[None, :] < counts
    return np.where(exists, 1 / counts, 0)
