"""A given path of play in a `TeamGame`, gone through again so that its results have derivatives.

With the path known, the beliefs before each step are a weighted sum of earlier actions. So the
steps needn't be taken one by one: a *leg* of them is worked out together, by a matrix product.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import DTypeLike

from jteamfp.forms.tables.crowd_views import view_of
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.loop import TableLoop
from jteamfp.forms.tables.masks import Masks, first_beliefs
from jteamfp.forms.tables.running_payoffs import Tables
from jteamfp.forms.tables.starts import first_play
from jteamfp.forms.tables.views import History, Standing
from jteamfp.games.allowed import stand_ins
from jteamfp.learning.counts import Switches
from jteamfp.learning.learners import long_runs_of, step_size_of
from jteamfp.learning.schedules import Decay, is_schedule, value_at
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import at, ceil_divide
from jteamfp.numerics.joining import matmul
from jteamfp.seam.loop import Given, Opening, Score

LEG = 32  # steps that are worked out together
KEPT = 2**22  # the most numbers that a derivative keeps of its way forward
_INTERMEDIATES = 8  # about how many arrays a log probability is worked out through


class _Leg(NamedTuple):
    """Some steps in a row: `[step]` their numbers, and `[step, team]` the actions around each."""

    numbers: Array
    last: Array
    played: Array


@dataclass(frozen=True)
class TableReplay:
    """The `Replay` of a `TeamGame`. `loop` is the game's plain loop."""

    loop: TableLoop

    @property
    def teams(self) -> tuple[Team, ...]:
        """The shape of each team."""
        return self.loop.teams

    def shared(self) -> list[Switches | None]:
        """Return what `Given.shared` holds."""
        return self.loop.shared()

    def precise_tables(self, game: TeamGame) -> Tables:
        """Return what `Given.tables` holds, in JAX's precision rather than in float32."""
        return self.loop.tables(game, jnp.result_type(float))

    def first_actions(self, given: Given, start: Opening) -> Array:
        """Return `[team]`: the joint actions before step 0, as a trial draws them."""
        return jnp.stack([play.action for play in first_play(given, start, self.teams)])

    def first_beliefs(self, given: Given, start: Opening) -> Array:
        """Return all teams' beliefs before step 0, end to end."""
        return jnp.concatenate(first_beliefs(given.tables.masks, start))

    # Memory

    def numbers_a_step(self, given: Given) -> int:
        """Return roughly how many numbers the log probability of one step works on."""
        alternatives = sum(len(team.actions) * max(team.actions) for team in self.teams)
        in_sums = sum(one.numbers_read(alternatives) for one in self.loop.running.sums)
        in_chains = 0
        for chain in long_runs_of(self.teams, given.learners):
            if chain is not None:
                in_chains += chain.log_chance_cost(given.tables.masks is not None)
        return in_sums + _INTERMEDIATES * (alternatives + in_chains)

    def working_numbers(self, given: Given, steps: int) -> int:
        """Return roughly how many numbers a derivative of one path holds at once."""
        each_step = self.numbers_a_step(given)
        return min(steps * each_step, KEPT) + LEG * each_step

    # The probability of a path

    def log_chance(
        self, given: Given, beliefs: Array, before: Array, played: Array, first: int
    ) -> Array:
        """Return the log probability of `played[time, team]`, from step `first` on.

        `beliefs` and the joint actions `before` are those before step 0. A path with a forbidden
        action has none, even if that action comes before step `first`.
        """

        def total_of_leg(numbers: Array, logs: Array) -> Array:
            is_counted = (numbers >= first) & (numbers < len(played))
            return jnp.where(is_counted, logs, 0).sum()

        total = self._over_legs(given, beliefs, before, played, total_of_leg).sum()
        if given.tables.masks is None:
            return total
        return jnp.where(_is_allowed(given.tables.masks, played).all(), total, -jnp.inf)

    def log_chances(self, given: Given, beliefs: Array, before: Array, played: Array) -> Array:
        """Return `[time]`: the log probability of each step, which is -inf if it is forbidden."""
        by_leg = self._over_legs(given, beliefs, before, played, lambda numbers, logs: logs)
        logs = by_leg.reshape(-1)[: len(played)]
        if given.tables.masks is None:
            return logs
        return jnp.where(_is_allowed(given.tables.masks, played), logs, -jnp.inf)

    def _over_legs(
        self,
        given: Given,
        beliefs: Array,
        before: Array,
        played: Array,
        summary: Callable[[Array, Array], Array],
    ) -> Array:
        """Return `[leg, ...]`: `summary(step numbers, their log probabilities)` of each leg."""
        running = self.loop.running
        step_log_chance = functools.partial(self._step_log_chance, given, beliefs)

        def play_leg(sums: list[Array], leg: _Leg) -> tuple[list[Array], Array]:
            steps = jnp.minimum(leg.numbers, len(played) - 1)  # the last leg may overhang
            weights = _weights_within_leg(_step_sizes(given, steps, beliefs.dtype))
            increments = jax.vmap(running.increments, (None, 0))(given.tables, list(leg.played.T))
            before_steps = []
            after_leg = []
            for old, rows in zip(sums, increments):
                along = old[None, :] + matmul(weights, rows - old[None, :])
                before_steps.append(along[:-1])
                after_leg.append(along[-1])
            logs = jax.vmap(step_log_chance)(steps, leg.last, leg.played, before_steps)
            return after_leg, summary(leg.numbers, logs)

        body: Callable[..., tuple[list[Array], Array]] = play_leg
        if len(played) * self.numbers_a_step(given) > KEPT:
            body = jax.checkpoint(play_leg)  # a derivative then keeps only the sums between legs
        legs = _legs_of(given.tables.masks, before, played)
        _, summaries = lax.scan(body, running.summed(given.tables, beliefs), legs)
        return summaries

    def _step_log_chance(
        self,
        given: Given,
        beliefs: Array,
        step: Array,
        last: Array,
        played: Array,
        sums: list[Array],
    ) -> Array:
        """Return the log probability that the teams go from the actions `last` to `played`."""
        # A chain reads the sums alone, so the mass is only a placeholder.
        empty_sums = [jnp.zeros_like(total) for total in sums]
        now = Standing(
            teams=self.teams,
            running=self.loop.running,
            tables=given.tables,
            step=step,
            last=tuple(last),
            earlier=History(beliefs, sums),
            recent=History(beliefs, empty_sums),
            total=jnp.ones((), beliefs.dtype),
        )

        def at_this_step(setting: object) -> object:
            if is_schedule(setting):
                return value_at(setting, step, beliefs.dtype)
            return setting

        chains = long_runs_of(self.teams, given.learners)
        chains = jax.tree.map(at_this_step, chains, is_leaf=is_schedule)
        logs = []
        for team, chain, switches, action in zip(self.teams, chains, given.shared, played):
            assert chain is not None
            logs.append(chain.log_chance(view_of(team, now, switches), action))
        return jnp.stack(logs).sum()

    # What a path records

    def scores(self, given: Given, beliefs: Array, played: Array, marks: np.ndarray) -> Score:
        """Return what can be recorded after each of `marks`, the last being the path's end."""
        steps = np.arange(len(played))
        step_sizes = _step_sizes(given, jnp.asarray(steps), beliefs.dtype)
        next_mark = np.searchsorted(marks, steps, side="right")
        weights = step_sizes * _share_left(step_sizes, next_mark)

        # gained[mark] is what the steps since the mark before add to the beliefs.
        team_starts = np.array([[span.start for span in self.loop.spans]], np.int32)
        places = played.astype(jnp.int32) + team_starts
        gained = jnp.zeros((len(marks), len(beliefs)), beliefs.dtype)
        gained = gained.at[next_mark[:, None], places].add(weights[:, None])

        def to_next_mark(before: Array, added: Array) -> tuple[Array, Array]:
            share_added = added[self.loop.spans[0]].sum()  # it is the same for every team
            after = before * (1 - share_added) + added
            return after, after

        _, at_marks = lax.scan(to_next_mark, beliefs, gained)
        return jax.vmap(self.loop.score_of, (None, 0))(given.tables, at_marks)


def _step_sizes(given: Given, steps: Array, dtype: DTypeLike) -> Array:
    """Return the beliefs' step size at each of `steps`."""
    schedule = step_size_of(given.learners)
    if schedule is None:
        schedule = Decay()
    return value_at(schedule, steps, dtype)


def _is_allowed(masks: Masks, played: Array) -> Array:
    """Return `[time]`: whether every team's action is allowed."""
    by_team = [at(allowed, played[:, team]) for team, allowed in enumerate(masks.allowed)]
    return functools.reduce(jnp.logical_and, by_team)


def _legs_of(masks: Masks | None, before: Array, played: Array) -> _Leg:
    """Return a path cut into legs, along a new first axis. Its last step fills up the last leg."""
    path = jnp.concatenate([before[None], played], dtype=jnp.int32)
    if masks is not None:
        # A view can't stand at a forbidden action. The caller accounts for those.
        for team, allowed in enumerate(masks.allowed):
            allowed_actions = at(stand_ins(allowed), path[:, team])
            path = path.at[:, team].set(allowed_actions.astype(jnp.int32))

    count = ceil_divide(len(played), LEG)
    overhang = count * LEG - len(played)
    path = jnp.pad(path, ((0, overhang), (0, 0)), "edge")
    numbers = jnp.arange(count * LEG, dtype=jnp.int32).reshape(count, LEG)
    before_each_step = path[:-1].reshape(count, LEG, -1)
    at_each_step = path[1:].reshape(count, LEG, -1)
    return _Leg(numbers=numbers, last=before_each_step, played=at_each_step)


def _weights_within_leg(step_sizes: Array) -> Array:
    """Return `[i, j]`: the weight of a leg's step j in the beliefs before its step i.

    There is one more row than the leg has steps, for the beliefs after it.
    """
    i_is_later = np.tri(LEG, k=-1, dtype=bool)
    share_left = jnp.cumprod(jnp.where(i_is_later, 1 - step_sizes[:, None], 1), 0)
    after_step = jnp.where(i_is_later.T, 0, share_left * step_sizes[None, :])
    return jnp.pad(after_step, ((1, 0), (0, 0)))


class _Product(NamedTuple):
    """A product over some steps in a row, which stops at the first mark if it has met one."""

    value: Array
    has_stopped: Array | np.ndarray


def _share_left(step_sizes: Array, next_mark: np.ndarray) -> Array:
    """Return `[time]`: what the later steps, up to the next mark, leave of each step's weight."""

    def join(later: _Product, earlier: _Product) -> _Product:
        value = jnp.where(earlier.has_stopped, earlier.value, earlier.value * later.value)
        return _Product(value, earlier.has_stopped | later.has_stopped)

    is_last_before_mark = np.append(np.diff(next_mark) > 0, True)
    left_by_next_step = jnp.where(is_last_before_mark, 1, 1 - jnp.roll(step_sizes, -1))
    factors = _Product(left_by_next_step, is_last_before_mark)
    return lax.associative_scan(join, factors, reverse=True).value
