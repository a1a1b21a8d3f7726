"""Measurements on the final beliefs of a batch of trials, for a verdict."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jteamfp.analysis import induction, local_gap, mixing
from jteamfp.analysis.limits import in_float64
from jteamfp.games.markov import MarkovGame
from jteamfp.games.network import NetworkGame
from jteamfp.learners.lineup import rules_of, teams_of
from jteamfp.learners.schedules import frozen
from jteamfp.learners.units import Team

EXACT = 512  # joint actions up to which a verdict has the exact relaxation time
BOUNDED = 2**18  # and up to which it has a lower bound
_VISITED = 1e-3  # a Markov game's rarer cells don't count toward its relaxation time


class Evidence:
    """`final` is `[trial, ...]`: a result's `strategy`, or its `local_belief`."""

    def __init__(self, game: Any, final: np.ndarray) -> None:
        self.game, self.final = game, final

    @functools.cached_property
    def strategies(self) -> list[np.ndarray]:
        """Each team's part of `final`."""
        if isinstance(self.game, NetworkGame):
            return [self.final[:, cells] for cells in self.game._wiring.team_cells]
        return [self.final[..., m, :size] for m, size in enumerate(self.game.joint_sizes)]

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        """`[trial, team]`: the L1 distance to a limit.

        In a network it is that of the furthest local belief. In a Markov game it is that of the furthest stage,
        where each state counts by how often play comes there: the limit's play, or another team's best response,
        whichever gives more. So no error is overlooked that the gap would show.
        """
        game = self.game
        if isinstance(game, NetworkGame):
            plan = game._wiring
            local = np.concatenate([game._local(m, strategy) for m, strategy in enumerate(limit)])
            errors = np.add.reduceat(np.abs(self.final - local), plan.starts, axis=1)
            return np.maximum.reduceat(errors, [plan.scope_of[cells.start] for cells in plan.team_cells], axis=1)
        errors = np.stack([np.abs(found - exact).sum(-1) for found, exact in zip(self.strategies, limit)], 1)
        if not isinstance(game, MarkovGame):
            return errors
        paths = [self._reach([np.broadcast_to(p, found.shape) for p, found in zip(limit, self.strategies)])[:, None]]
        for m, reply in enumerate(self._stages.replies):
            deviation = [*self.strategies[:m], np.eye(game.joint_sizes[m])[reply], *self.strategies[m + 1 :]]
            paths.append(self._reach(deviation)[:, None] * (np.arange(len(limit)) != m)[:, None, None])
        return np.max([(errors * path).sum(-1).max(-1) for path in paths], axis=0)

    def at_rest(self, lineup: Sequence[Any], steps: int, tolerance: float) -> np.ndarray:
        """`[trial]`: whether each team of a dense game is seen to be near the long-run law of its own chain."""
        near = np.full(len(self.final), not isinstance(self.game, MarkovGame | NetworkGame))
        for m, (rule, team) in enumerate(zip(rules_of(lineup), teams_of(self.game))):
            if not near.any() or not rule._has_limit or rule._law_cost(team) > BOUNDED:
                return np.zeros_like(near)
            with in_float64():
                laws = [
                    frozen(rule._without_step_size(), steps - 1)._law(team, jnp.asarray(q)) for q in self.payoffs(m)
                ]
            near &= np.abs(np.array(laws) - self.strategies[m]).sum(1) <= tolerance
        return near

    def _reach(self, strategies: Sequence[np.ndarray]) -> np.ndarray:
        """`[trial, stage, state]`: the probability that an episode is there."""
        with in_float64():
            reach = jax.vmap(induction.reach, (None, None, 0))
            return np.asarray(reach(self.game.transitions, self.game.initial, strategies))

    @functools.cached_property
    def _stages(self) -> induction.Evaluation:
        game, evaluate = self.game, jax.vmap(induction.evaluate, (None, None, None, 0))
        with in_float64():
            result = evaluate(induction.centred_rewards(game)[0], game.transitions, game.initial, self.strategies)
        return jax.tree.map(np.asarray, result)

    def payoffs(self, team: int) -> np.ndarray:
        """`[trial, ..., joint action]`: a team's expected payoffs at the beliefs reached."""
        if isinstance(self.game, NetworkGame):
            return local_gap.joint_payoffs(self.game, self.final, team)
        if isinstance(self.game, MarkovGame):
            return np.asarray(self._stages.payoffs[team])
        q = np.zeros_like(self.strategies[team])
        for (m, *other), table in self.game.potentials.items():
            if m == team:
                centred = table - table.mean(0, keepdims=True)
                q += self.strategies[other[0]] @ centred.T if other else centred
        return q

    def relaxation(self, lineup: Sequence[Any], steps: int) -> tuple[np.ndarray, np.ndarray]:
        """`[trial, team]`: relaxation times, NaN where unknown, and whether each is only a lower bound.

        In a Markov game it is the longest over the cells that play visits, counted in episodes.
        """
        times = np.full((len(self.final), len(lineup)), np.nan)
        bounds = np.zeros(times.shape, bool)
        for m, (rule, team) in enumerate(zip(rules_of(lineup), teams_of(self.game))):
            if not rule._responds:
                times[:, m] = 1
            elif rule._has_limit and team.size <= BOUNDED:
                measure = mixing.exact_times if team.size <= EXACT else mixing.lower_times
                rule, q = frozen(rule._without_step_size(), steps - 1), self.payoffs(m).reshape(-1, team.size)
                found = measure(rule, Team(m, team.actions), q).reshape(len(times), -1)
                if team.cells:
                    reach = self._reach(self.strategies).reshape(found.shape)
                    found = np.where(reach >= _VISITED, found / np.maximum(reach, _VISITED), 1)
                longest = found.max(1)
                bounds[:, m] = np.isinf(longest) | ((team.size > EXACT) & np.isfinite(longest))
                times[:, m] = np.where(np.isinf(longest), mixing.RESOLVED / 10, longest)
        return times, bounds
