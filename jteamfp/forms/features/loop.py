"""The loops of a `FeatureGame`. They play as `PlainLoop` does, and are quicker in three ways.

- The features of each team's last actions are kept, and not worked out again.
- A diagonal table is a vector.
- An agent's marginal is credited only when the agent changes its action.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.features import tables
from jteamfp.forms.features.features import FunctionFeatures, not_finite
from jteamfp.forms.features.game import FeatureGame, features_now
from jteamfp.forms.features.sums import total
from jteamfp.forms.features.tables import Tables
from jteamfp.forms.features.view import BranchingView, FeatureView, Move
from jteamfp.forms.plain.loop import uniform_marginals
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import Decay, value_at
from jteamfp.numerics.average import Average
from jteamfp.numerics.indexing import add, at, one_hot, spans
from jteamfp.numerics.joining import end_to_end, stacked
from jteamfp.numerics.pytree import choose
from jteamfp.numerics.tally import Tally
from jteamfp.seam import loop
from jteamfp.seam.loop import Given, Opening, Played, Score, TalliedLoop

_NO_FAULT = -1


class State(NamedTuple):
    """All that there is to know between two blocks. Each tuple has an entry for each team.

    Attributes:
        choices: the agents' last actions.
        memory: the rule's state.
        means: the mean features.
        faults: the first actions at which the team's function wasn't finite, or `_NO_FAULT`s.
        tally: all teams' `[agent, choice]`, flattened and end to end.
    """

    choices: tuple[Array, ...]
    memory: tuple[Memory, ...]
    means: tuple[Average, ...]
    faults: tuple[Array, ...]
    tally: Tally


class Context(NamedTuple):
    """What stays fixed through one block."""

    given: Given
    noise: list[Any]
    step_sizes: Array
    bases: tuple[Array, ...]  # of each team's mean features
    tally: Tally
    odds: Array | None


class TeamLive(NamedTuple):
    """What changes of one team within a block.

    Attributes:
        choices, fault: as in `State`.
        features: those of `choices`.
        delta: what the block has added to the mean features.
        credit: `[agent, choice]`. An action's mass in this block is its credit, plus the block's
            weight so far if it is the agent's last.
    """

    choices: Array
    features: Array
    delta: Array
    credit: Array
    fault: Array


class Live(NamedTuple):
    """What changes within a block. `weight` is that of all its steps so far."""

    teams: tuple[TeamLive, ...]
    memory: tuple[Memory, ...]
    weight: Array


@dataclass(frozen=True)
class FeatureLoop(TalliedLoop):
    """Plays a `FeatureGame` on a CPU. The functions come with the `Tables`."""

    view_type: ClassVar[type[FeatureView]] = BranchingView

    @property
    def longest(self) -> int:
        return 5000  # closing a block goes over every agent's every action

    def tables(self, game: FeatureGame) -> Tables:
        return Tables.of(game.potentials, [features_now(game, team) for team in self.teams])

    def stacked(self, games: list[Tables]) -> Tables:  # type: ignore[override]
        return tables.stack(games)

    # Between blocks

    def begin(self, given: Given, start: Opening) -> State:
        choices = tuple(first[:, 0] for first in loop.first_choices(given, start, self.teams))
        marginals = [uniform_marginals(team.actions).ravel() for team in self.teams]
        tally = Tally.begin(np.concatenate(marginals, dtype=np.float32), given.exact)
        means = tuple(Average.of(belief) for belief in first_beliefs(given, start))
        faults = tuple(jnp.full_like(own, _NO_FAULT) for own in choices)
        state = State(choices=choices, memory=(), means=means, faults=faults, tally=tally)

        live = self._live(given, state)
        views = self._views(given, [mean.value for mean in state.means], live, jnp.int32(0))
        memory = tuple(rule.init(view) for rule, view in zip(rules_of(given.learners), views))
        return state._replace(memory=memory)

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        context = Context(
            given=given,
            noise=loop.draw(given, self.teams, steps),
            step_sizes=step_sizes_at(given, steps),
            bases=tuple(mean.base for mean in state.means),
            tally=state.tally,
            odds=self.odds(given, steps),
        )
        return context, self._live(given, state)

    def _live(self, given: Given, state: State) -> Live:
        teams = []
        for index, team in enumerate(self.teams):
            choices = state.choices[index]
            own = given.tables.features[index]
            features = own.of(choices)
            credit = jnp.zeros((len(team.actions), max(team.actions)), jnp.float32)
            fault = _first_fault(own, state.faults[index], Move(choices, features, None))
            teams.append(TeamLive(choices, features, state.means[index].delta, credit, fault))
        return Live(tuple(teams), state.memory, weight=jnp.float32(0))

    def close(self, context: Context, live: Live) -> State:
        masses = []
        for own in live.teams:
            is_last = jax.nn.one_hot(own.choices, own.credit.shape[1], dtype=jnp.float32)
            masses.append((own.credit + is_last * live.weight).ravel())
        tally = context.tally.plus(end_to_end(masses), live.weight, context.given.exact)
        choices = tuple(own.choices for own in live.teams)
        means = tuple(mean.settled() for mean in _means(context, live))
        faults = tuple(own.fault for own in live.teams)
        return State(choices=choices, memory=live.memory, means=means, faults=faults, tally=tally)

    def beliefs(self, given: Given, state: State) -> Array:
        """Return the mean features, then the agents' marginals, then the faults."""
        means = [mean.value for mean in state.means]
        marginals = jnp.maximum(super().beliefs(given, state), 0)  # rounding may leave less
        faults = [fault.astype(jnp.float32) for fault in state.faults]
        return end_to_end([*means, marginals, *faults])

    def check_beliefs(self, beliefs: np.ndarray) -> None:
        agent_counts = [len(team.actions) for team in self.teams]
        all_faults = beliefs[:, -sum(agent_counts) :]
        for team, agents in zip(self.teams, spans(agent_counts)):
            faults = all_faults[:, agents]
            has_fault = faults[:, 0] > _NO_FAULT
            if has_fault.any():
                raise not_finite(team, "NaN or infinity", faults[has_fault.argmax()].astype(int))

    # One step

    def _views(
        self, given: Given, beliefs: Sequence[Array], live: Live, step: Array
    ) -> list[FeatureView]:
        prices = given.tables.prices(beliefs)
        last_prices = given.tables.prices([own.features for own in live.teams])
        views = []
        for index, own in enumerate(live.teams):
            view = self.view_type(
                given.tables.features[index],
                step=step,
                choices=own.choices,
                last_features=own.features,
                prices=prices[index],
                last_prices=last_prices[index],
            )
            views.append(view)
        return views

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        means = _means(context, live)
        views = self._views(context.given, [mean.value for mean in means], live, first + i)
        moves, memory = loop.moves(context.given, context.noise, i, live.memory, views)

        teams = []
        all_features = context.given.tables.features
        for features, own, mean, move in zip(all_features, live.teams, means, moves):
            after = TeamLive(
                choices=move.choices,
                features=move.features,
                delta=mean.toward(move.features, at(context.step_sizes, i)),
                credit=self.credited(own, move, live.weight),
                fault=_first_fault(features, own.fault, move),
            )
            teams.append(after)
        weight = live.weight + self.weight(context, live, i)
        played = jnp.concatenate([move.choices for move in moves])
        most_actions = max(max(team.actions) for team in self.teams)
        return Live(tuple(teams), memory, weight), {"played": loop.compact(played, most_actions)}

    def credited(self, own: TeamLive, move: Move, weight: Array) -> Array:
        """Return a team's credit after a move. `weight` is that of the block's earlier steps."""
        if move.agent is None:
            return _credited_at_once(own, move, weight)
        actions = own.credit.shape[1]
        left = one_hot(at(own.choices, move.agent), actions)
        entered = one_hot(at(move.choices, move.agent), actions)
        return add(own.credit, move.agent, (left - entered) * weight)

    def score(self, context: Context, live: Live) -> Score:
        beliefs = [mean.value for mean in _means(context, live)]
        return score_of(context.given.tables, beliefs, [own.choices for own in live.teams])


@dataclass(frozen=True)
class WideFeatureLoop(FeatureLoop):
    """The same loop for an accelerator, which plays a fixed number of steps between waits."""

    steps_between_waits = 40
    view_type = FeatureView

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        after, played = self.play(context, live, first, i)
        return choose(active, after, live), played

    def credited(self, own: TeamLive, move: Move, weight: Array) -> Array:
        # A write to one row would be a scatter, and so a kernel of its own.
        return _credited_at_once(own, move, weight)


def first_beliefs(given: Given, start: Opening) -> list[Array]:
    """Return each team's mean features before step 0. By default they are this game's own."""
    beliefs = []
    for uniform, belief in zip(given.tables.uniform, start.beliefs):
        beliefs.append(jnp.where(start.uniform, uniform, belief))
    return beliefs


def step_sizes_at(given: Given, steps: Array) -> Array:
    """Return the beliefs' step size at each of `steps`."""
    step_size = step_size_of(given.learners)
    if step_size is None:
        step_size = Decay()  # 1 / (k + 1), the plain average
    return value_at(step_size, steps)


def score_of(game: Tables, beliefs: Sequence[Array], choices: Sequence[Array]) -> Score:
    """Return what is recorded at these beliefs. A local search also starts from `choices`."""
    found = []
    payoffs = []
    for own, belief, prices, hint in zip(game.features, beliefs, game.prices(beliefs), choices):
        best = own.best_choices(prices, hint)
        gain = ((own.of(best) - belief) * prices).sum()
        found.append(jnp.where(own.exists(best), jnp.maximum(gain, 0), jnp.nan))
        payoffs.append((belief * prices).sum())

    lower = stacked(found)
    is_exact = np.array([own.is_exact for own in game.features])
    gaps = {
        "team_tng": jnp.where(is_exact, lower, jnp.nan),
        "team_tng_lower": lower,
        "team_tng_upper": jnp.where(is_exact, lower, jnp.inf),
    }
    return Score(gaps=gaps, payoff=stacked(payoffs), beliefs=end_to_end(beliefs))


def _means(context: Context, live: Live) -> list[Average]:
    return [Average(base, own.delta) for base, own in zip(context.bases, live.teams)]


def _credited_at_once(own: TeamLive, move: Move, weight: Array) -> Array:
    actions = own.credit.shape[1]
    left = jax.nn.one_hot(own.choices, actions, dtype=jnp.float32)
    entered = jax.nn.one_hot(move.choices, actions, dtype=jnp.float32)
    return own.credit + (left - entered) * weight


def _first_fault(features: FunctionFeatures, fault: Array, move: Move) -> Array:
    """Return a move's actions if they are the first whose features aren't finite; else `fault`."""
    if features.is_whole:
        return fault
    is_sound = jnp.isfinite(total(move.features))
    return jnp.where(is_sound | (fault != _NO_FAULT), fault, move.choices)
