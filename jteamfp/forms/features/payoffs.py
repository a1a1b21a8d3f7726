"""A user's payoff function: called at one profile of actions, or written out over all of them."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jteamfp.forms.features.features import sample_choices
from jteamfp.forms.features.functions import first_line, listed_actions
from jteamfp.games.checks import MAX_PAYOFF
from jteamfp.learning.functions import call_with_copies
from jteamfp.numerics.indexing import spans, strides
from jteamfp.numerics.progress import payoffs_counted
from jteamfp.numerics.types import AnyArray

PayoffFunction: TypeAlias = Callable[..., ArrayLike | Sequence[ArrayLike]]

_AT_ONCE = 4096  # profiles under one vmap, or between two looks at the progress bar
_CALLED_AGAIN = 32  # profiles at which a table is checked by a second call
_ROUNDING = 1e-4  # by which a vectorised payoff may differ, as a share of the largest


@dataclass(frozen=True)
class Payoff:
    """A payoff function. A *profile* is the actions of all agents, team after team.

    Attributes:
        function: takes a vector of actions for each team.
        actions: for each team, its agents' numbers of actions.
        count: how many numbers it returns: one, or one for each team.
        needs_jax_arrays: whether it fails on NumPy's arrays, as one that uses `.at` does.
        is_in_jax: whether it computes with JAX, and so in JAX's precision, and not in float64.
    """

    function: PayoffFunction
    actions: tuple[tuple[int, ...], ...]
    count: int = 0
    needs_jax_arrays: bool = False
    is_in_jax: bool = False

    @classmethod
    def of(cls, function: PayoffFunction, actions: tuple[tuple[int, ...], ...]) -> Self:
        """Return the payoff, having called it at the profile of first actions."""
        if not callable(function):
            raise ValueError(
                f"payoff must be a function of each team's actions, not {function!r:.60}; for "
                "tables, use jt.TeamGame.from_potentials"
            )
        payoff = cls(function, actions)
        first = np.zeros(len(payoff.action_counts), int)
        try:
            returned = payoff.called_at(first)
        except ValueError as error:
            # JAX would hide an index that is out of range, so only these errors earn a second try.
            if not isinstance(error.__cause__, AttributeError | TypeError):
                raise
            payoff = replace(payoff, needs_jax_arrays=True)
            returned = payoff.called_at(first)
        is_in_jax = any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(returned))
        return replace(payoff, count=len(payoff.as_numbers(returned, first)), is_in_jax=is_in_jax)

    @property
    def action_counts(self) -> tuple[int, ...]:
        """Each agent's number of actions."""
        return tuple(itertools.chain(*self.actions))

    def by_team(self, profile: AnyArray) -> list[AnyArray]:
        """Return each team's part of a profile."""
        agent_counts = [len(team) for team in self.actions]
        return [profile[agents] for agents in spans(agent_counts)]

    # One profile

    def at(self, profile: np.ndarray) -> np.ndarray:
        """Return `[payoff]` at one profile, from a plain call."""
        return self.as_numbers(self.called_at(profile), profile)

    def traced(self, *teams: AnyArray) -> Array:
        """Return `[payoff]` under a trace."""
        return jnp.asarray(self.function(*teams)).reshape(self.count)

    def why_untraceable(self) -> str | None:
        """Return the error that JAX meets as it traces the function; None if there is none."""
        teams = [jax.ShapeDtypeStruct((len(team),), np.int32) for team in self.actions]
        unseen = functools.partial(self.traced)  # JAX would reuse its trace of a function it knows
        try:
            jax.eval_shape(unseen, *teams)
        except Exception as error:  # it worked on numbers, so any error comes of the tracing
            return first_line(error)
        return None

    def called_at(self, profile: np.ndarray) -> object:
        """Return whatever the function returns at one profile."""
        # The function gets its own copy, since it may write to it.
        teams = self.by_team(np.array(profile, int))
        if self.needs_jax_arrays:
            teams = [jnp.asarray(team) for team in teams]
        try:
            return self.function(*teams)
        except Exception as error:
            raise ValueError(
                f"payoff failed at {self._in_words(profile)} ({first_line(error)}); it gets one "
                f"vector of actions for each of the {len(self.actions)} teams"
            ) from error

    def as_numbers(self, returned: object, profile: np.ndarray) -> np.ndarray:
        """Return what the function returned as a vector, or refuse it."""
        teams = len(self.actions)
        counts = [self.count] if self.count else [teams, 1 if teams == 2 else teams]
        try:
            numbers = np.asarray(returned)
        except ValueError:  # a ragged list
            numbers = np.asarray(None)
        if numbers.dtype.kind in "biuf" and numbers.ndim <= 1 and numbers.size in counts:
            return numbers.reshape(-1)

        wanted = f"one number for each of the {teams} teams"
        if self.count:
            wanted = f"as many real numbers at every call, which was {self.count} at the first"
        elif teams == 1:
            wanted = "one number"
        elif teams == 2:
            wanted = "one number, which team 0 wins from team 1, or one for each team"
        shown = f"{returned!r:.60}" if numbers.size <= 1 else f"the shape {numbers.shape}"
        raise ValueError(f"payoff returned {shown} at {self._in_words(profile)}; return {wanted}")

    def _in_words(self, profile: np.ndarray) -> str:
        teams = [listed_actions(np.asarray(team)) for team in self.by_team(profile)]
        return f"the actions {', '.join(teams)}"

    # Many profiles

    def written_out(self) -> np.ndarray:
        """Return `[profile, payoff]` for all profiles, in C order.

        A function that JAX can trace is vectorised, unless that changes its values.
        """
        if self.why_untraceable() is None:
            table = self._table(self._vectorised())
            if self._agrees_with(table):
                return table
        table = self._table(self._one_by_one)
        for profile in self._sample():
            self._check_same(profile, table[self._number_of(profile)])
        return table

    def check_sample(self) -> None:
        """Refuse a function that isn't finite, or changes, at a few profiles."""
        for profile in self._sample():
            first = self.at(profile)
            self._check_finite(first[None], profile[None])
            self._check_same(profile, first)

    def _sample(self) -> np.ndarray:
        return sample_choices(self.action_counts)[:_CALLED_AGAIN]

    def _number_of(self, profile: np.ndarray) -> int:
        return int(profile @ np.array(strides(self.action_counts)))

    def _table(self, evaluate: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return `[profile, payoff]`, given what evaluates a batch `[profile, agent]`."""
        total = math.prod(self.action_counts)
        table = np.empty((total, self.count))
        with payoffs_counted(total) as bar:
            for numbers, profiles in self._batches(total):
                table[numbers] = evaluate(profiles)
                self._check_finite(table[numbers], profiles)
                bar.update(len(profiles))
        return table

    def _batches(self, total: int) -> Iterator[tuple[slice, np.ndarray]]:
        agent_strides = np.array(strides(self.action_counts), np.int32)
        action_counts = np.array(self.action_counts, np.int32)
        for first in range(0, total, _AT_ONCE):
            stop = min(first + _AT_ONCE, total)
            numbers = np.arange(first, stop, dtype=np.int32)
            yield slice(first, stop), numbers[:, None] // agent_strides % action_counts

    def _one_by_one(self, profiles: np.ndarray) -> np.ndarray:
        return np.array([self.at(profile) for profile in profiles])

    def _vectorised(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return what evaluates a batch under vmap, in the precision of a plain call."""
        width = min(math.prod(self.action_counts), _AT_ONCE)

        def at_profile(profile: Array) -> Array:
            return self.traced(*self.by_team(profile))

        @jax.jit
        def at_each(profiles: Array) -> Array:
            return call_with_copies(jax.vmap(at_profile), profiles.astype(int))

        def evaluate(profiles: np.ndarray) -> np.ndarray:
            spare_rows = ((0, width - len(profiles)), (0, 0))  # so that one shape is compiled
            precision = contextlib.nullcontext() if self.is_in_jax else jax.enable_x64(True)
            with precision:
                return np.asarray(at_each(np.pad(profiles, spare_rows)))[: len(profiles)]

        return evaluate

    def _agrees_with(self, table: np.ndarray) -> bool:
        """Return whether plain calls give what a vectorised table holds."""
        last = np.array(self.action_counts) - 1  # where an index is likeliest to be out of range
        profiles = [*self._sample(), last]
        called = self._one_by_one(np.array(profiles))
        written = table[[self._number_of(profile) for profile in profiles]]
        return np.allclose(called, written, rtol=0, atol=_ROUNDING * np.abs(written).max())

    def _check_same(self, profile: np.ndarray, first: np.ndarray) -> None:
        second = self.at(profile)
        if not np.array_equal(first, second):
            raise ValueError(
                f"payoff returned something different at a second call with "
                f"{self._in_words(profile)}: {first.tolist()}, and then {second.tolist()}; it must "
                "depend on the actions alone, so draw any random numbers outside it"
            )

    def _check_finite(self, payoffs: np.ndarray, profiles: np.ndarray) -> None:
        is_bad = ~(np.abs(payoffs) <= MAX_PAYOFF)  # also true of NaN
        if is_bad.any():
            row = is_bad.any(axis=1).argmax()
            raise ValueError(
                f"payoff returned {payoffs[row][is_bad[row]][0]} at {self._in_words(profiles[row])}"
                f"; every payoff must be finite, and at most {MAX_PAYOFF:g} in size. A huge "
                "penalty, such as -1e9, forbids an action"
            )
