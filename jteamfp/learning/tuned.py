"""The tuned paths of the built-in rules. Read the plain `step` in `jteamfp/rules/` first.

Each class here plays what its learner's `step` plays from the same draws, and
`tests/learning/test_tuned.py` holds the two together. They are quicker in three ways:

- The noise of a whole block of steps is drawn at once, in a vector loop.
- Only the payoffs that a choice needs are read. A binary agent needs one gain and one threshold.
- A choice is made with bit masks. A comparison would compile to a branch, which a CPU mispredicts
  at every random choice.
"""

import itertools
from typing import Any, NamedTuple, Protocol, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.games.strategies import HAS_A_STAGE_AXIS
from jteamfp.learning import noise as draws
from jteamfp.learning.long_run import EachAtOnce, OneAtATime, OneTrial, Unchanging, is_by_stage_game
from jteamfp.learning.moves import Moves, proposals_of
from jteamfp.learning.protocol import Memory
from jteamfp.learning.rule import Rule
from jteamfp.learning.schedules import Schedule, check_range, is_schedule, value_at
from jteamfp.learning.team_view import FEW, JointView, Labels, Move, TeamView, Values
from jteamfp.learning.units import Groups, Team, existing_choices, units_of
from jteamfp.learning.view import View
from jteamfp.numerics.average import two_sum
from jteamfp.numerics.indexing import at, exceeds
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.random_stream import RandomStream, pick
from jteamfp.numerics.types import Real

# The learners are in `jteamfp.rules`, above this folder. These say what is read of each.


class _HasInit(Protocol):
    def init(self, view: View) -> Memory: ...


class _Smoothed(_HasInit, Protocol):
    tau: Schedule
    step_size: Schedule | None


class _TeamFP(_Smoothed, Protocol):
    groups: Groups


class _Binary(_Smoothed, Protocol):
    moves: Moves


class _Independent(_Smoothed, Protocol):
    delta: Real


class _Weights(_HasInit, Protocol):
    rate: Schedule
    optimism: Real


class _Stationary(_HasInit, Protocol):
    strategy: Any  # an array, once its labels have been lined up


WithInit = TypeVar("WithInit", bound=_HasInit)
WithTau = TypeVar("WithTau", bound=_Smoothed)


class TunedRule(Rule[WithInit]):
    """A rule whose state is its learner's own."""

    def init(self, view: TeamView) -> Memory:
        return self.learner.init(View(view))


class SmoothedRule(TunedRule[WithTau]):
    """A rule that answers the beliefs with a smoothed response."""

    has_step_size = True

    def __init__(self, learner: WithTau) -> None:
        super().__init__(learner)
        self.tau = learner.tau
        self.step_size = learner.step_size

    def check(self, team: Team, steps: int) -> None:
        check_range(self.learner.tau, "tau", steps)
        check_range(self.learner.step_size, "step_size", steps, most=1)

    def has_sound_settings(self) -> Array | bool:
        tau = self.learner.tau
        if is_schedule(tau):
            return True
        return tau > 0


class TeamFPRule(SmoothedRule[_TeamFP]):
    """One drawn unit takes a smoothed best response, and the others stay."""

    def check(self, team: Team, steps: int) -> None:
        super().check(team, steps)
        units_of(team, self.learner.groups)  # which refuses groups that don't fit

    def draw(self, stream: RandomStream, team: Team) -> draws.OneReviser:
        tau = value_at(self.learner.tau, stream.steps)
        return draws.draw_one_reviser(stream, units_of(team, self.learner.groups), tau)

    def move(self, noise: draws.OneReviser, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        units = units_of(view.team_shape, self.learner.groups)
        if units.binary:
            gain = view.gain(noise.unit)
            switches = exceeds(gain, jnp.asarray(noise.shocks) * view.scale)
            return view.switch(noise.unit, switches), state

        values, labels = view.alternatives_of(units, noise.unit)
        shocked: Values
        if isinstance(noise.shocks, list):
            shocked = [values[0]]
            for value, shock in zip(values[1:], noise.shocks):
                shocked.append(value + shock * view.scale)
        else:
            shocked = jnp.asarray(values) + noise.shocks * view.scale
        return view.choose(units, noise.unit, best(shocked, labels)), state

    def long_run(self, team: Team) -> OneAtATime:
        return OneAtATime(team, self.learner.tau, self.learner.groups)


class BinaryRule(SmoothedRule[_Binary]):
    """One drawn agent weighs one trial action, whose gain is all that is read."""

    def check(self, team: Team, steps: int) -> None:
        super().check(team, steps)
        proposals_of(team, self.learner.moves)  # which refuses moves that don't fit

    def draw(self, stream: RandomStream, team: Team) -> draws.Trial:
        tau = value_at(self.learner.tau, stream.steps)
        return draws.draw_trial(stream, proposals_of(team, self.learner.moves), tau)

    def move(self, noise: draws.Trial, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        proposals = proposals_of(view.team_shape, self.learner.moves)
        trial = proposals.trial(noise.agent, view.choice_of(noise.agent), noise.slot)
        gain = view.gain_from(noise.agent, trial)
        takes_trial = exceeds(gain, noise.threshold * view.scale)
        return view.move_if(noise.agent, trial, takes_trial), state

    def long_run(self, team: Team) -> OneTrial:
        return OneTrial(team, self.learner.tau, self.learner.moves)


class IndependentRule(SmoothedRule[_Independent]):
    """The drawn agents all answer the team's last joint action at once."""

    def has_sound_settings(self) -> Array | bool:
        delta = jnp.asarray(self.learner.delta)
        return super().has_sound_settings() & (delta > 0) & (delta <= 1)

    def draw(self, stream: RandomStream, team: Team) -> draws.ManyRevisers:
        tau = value_at(self.learner.tau, stream.steps)
        return draws.draw_many_revisers(stream, units_of(team), tau, self.learner.delta)

    def move(self, noise: draws.ManyRevisers, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        if units_of(view.team_shape).binary:
            switches = exceeds(view.gains(noise.revising), noise.shocks * view.scale)
            return view.switch_all(switches), state

        shocked = view.all_alternatives(noise.revising) + noise.shocks * view.scale
        return view.choose_all(best(shocked), noise.revising), state

    def long_run(self, team: Team) -> EachAtOnce:
        return EachAtOnce(team, self.learner.tau, self.learner.delta)


class SmoothFPRule(SmoothedRule[_Smoothed]):
    """Every agent answers the product of all other agents' marginals."""

    def check_wrapper(self, wrapper: str) -> None:
        raise ValueError(f"{wrapper} can't wrap SmoothFP; give it another rule, such as jt.TeamFP")

    def draw(self, stream: RandomStream, team: Team) -> Array:
        tau = value_at(self.learner.tau, stream.steps)
        return draws.draw_shocks(stream, units_of(team), tau)

    def move(self, noise: Array, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        potentials = view.only_allowed(view.against_marginals())
        return view.choose_all(best(potentials + noise)), state


class _WeightsNoise(NamedTuple):
    shocks: Array
    rate: Array


class WeightsRule(TunedRule[_Weights]):
    """Multiplicative weights. Its `move` follows the learner's `step` line by line."""

    def check(self, team: Team, steps: int) -> None:
        check_range(self.learner.rate, "rate", steps)

    def draw(self, stream: RandomStream, team: Team) -> _WeightsNoise:
        has_played = stream.steps > 0
        last_rate = value_at(self.learner.rate, jnp.maximum(stream.steps - 1, 0))
        rate = jnp.where(has_played, last_rate, 0)
        shocks = draws.draw_shocks(stream, units_of(team), tau=jnp.ones_like(rate))
        return _WeightsNoise(shocks, rate)

    def move(self, noise: _WeightsNoise, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        paid = view.realised
        is_open = paid > -jnp.inf
        shortfall = paid - paid.max(-1, keepdims=True)
        if view.allowed_choices is None:
            gained = noise.rate * jnp.where(is_open, shortfall, 0)
        else:
            played = jnp.take_along_axis(shortfall, view.choices[:, None], axis=1)
            gained = noise.rate * jnp.where(is_open, shortfall, played)

        high, low = state
        high, low = two_sum(high, low + gained)
        largest = jnp.where(is_open, high, -jnp.inf).max(-1, keepdims=True)
        log_weights = (high - largest) + low + self.learner.optimism * gained
        choices = best(view.only_allowed(log_weights) + noise.shocks)
        return view.choose_all(choices), (high, low)


class StationaryRule(TunedRule[_Stationary]):
    """The team draws from a fixed strategy, whose running sums are its state."""

    def check(self, team: Team, steps: int) -> None:
        strategy = self.learner.strategy
        shapes = stationary_shapes(team)
        if len(team.stage_shape) == 1 and strategy.ndim == 3:
            raise ValueError(f"the stationary strategy {HAS_A_STAGE_AXIS}")
        if strategy.shape not in shapes:
            needed = " or ".join(str(shape) for shape in shapes)
            raise ValueError(
                f"the stationary strategy has shape {strategy.shape}, but team {team.index} needs "
                f"{needed}; give a list of learners, one for each team, if they differ"
            )
        has_row_for_each_agent = strategy.ndim == 2 and not is_by_stage_game(team, strategy)
        if not has_row_for_each_agent:
            return
        if team.joint:
            team.numbering.check_law_size()
        if not is_traced(strategy) and np.any(strategy, where=~existing_choices(team.actions)):
            raise ValueError(
                f"the stationary strategy uses an action that team {team.index}'s agent lacks; "
                "give it 0"
            )

    def check_wrapper(self, wrapper: str) -> None:
        raise ValueError(
            f"{wrapper} can't wrap Stationary, which learns nothing; pass a stationary team bare"
        )

    def draw(self, stream: RandomStream, team: Team) -> Array:
        return draws.draw_uniforms(stream, team)

    def move(self, noise: Array, state: Memory, view: TeamView) -> tuple[Move, Memory]:
        drawn = pick(state, noise)
        if isinstance(view, JointView):
            return view.unless_forbidden(drawn), state
        return view.choose_all(drawn), state

    def long_run(self, team: Team) -> Unchanging:
        return Unchanging(team, None, self.learner.strategy)


def stationary_shapes(team: Team) -> list[tuple[int, ...]]:
    """Return the shapes that a stationary strategy of this team may have."""
    by_agent = (len(team.actions), max(team.actions))
    if not team.joint:
        return [by_agent]
    shapes = [(team.size,), by_agent]
    if team.stage_shape:
        shapes.append((*team.stage_shape, team.size))
    return shapes


def best(values: Values, labels: Labels = None) -> Array:
    """Return the label of the largest of `values`, along their last axis or in a list.

    By default a label is an index. In a list of labels the first must be 0.
    """
    if not isinstance(values, list):
        if values.shape[-1] > FEW:
            index = _in_order(values).argmax(-1).astype(jnp.int32)
            if labels is None:
                return index
            return at(jnp.asarray(labels), index)
        values = list(jnp.moveaxis(values, -1, 0))
    if labels is None:
        labels = list(range(len(values)))

    best_up_to = list(itertools.accumulate(values, _larger))
    best_from = list(itertools.accumulate(reversed(values), _larger))[::-1]

    # Walk up the labels for as long as something better lies ahead. A sum of masked steps does
    # that with no branch.
    label = jnp.zeros(values[0].shape, jnp.int32)
    for place in range(1, len(values)):
        is_better_ahead = exceeds(best_from[place], best_up_to[place - 1])
        label += is_better_ahead & (labels[place] - labels[place - 1])
    return label


def _in_order(values: Array) -> Array:
    """Return one vector as integers in the same order, which a CPU compares with no branch."""
    if values.ndim > 1 or values.dtype != jnp.float32:
        return values
    bits = lax.bitcast_convert_type(values, jnp.int32)
    return jnp.where(bits < 0, np.iinfo(np.int32).min - bits, bits)  # sign and size, to signed


def _larger(first: Array, second: Array) -> Array:
    """Return the larger in one instruction. `jnp.maximum` takes several, to pass on a NaN."""
    return jnp.where(first > second, first, second)
