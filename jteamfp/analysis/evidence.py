"""Measurements on the final beliefs of a batch of trials, for a verdict."""

import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jteamfp.analysis import induction, local_gap, mixing
from jteamfp.analysis.limits import in_float64
from jteamfp.games.markov import MarkovGame
from jteamfp.games.network import NetworkGame
from jteamfp.learners.grid import at_point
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
        where each state counts by how often the limit visits it.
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
        with in_float64():
            return (errors * np.asarray(induction.reach(game.transitions, game.initial, limit))).sum(-1).max(-1)

    @functools.cached_property
    def _stages(self) -> tuple[list[np.ndarray], np.ndarray]:
        game, rewards = self.game, induction.centred_rewards(self.game)[0]
        with in_float64():
            result = jax.vmap(induction.evaluate, (None, None, None, 0))(
                rewards, game.transitions, game.initial, self.strategies
            )
            reach = jax.vmap(induction.reach, (None, None, 0))(game.transitions, game.initial, self.strategies)
            return [np.asarray(q) for q in result.payoffs], np.asarray(reach).reshape(len(self.final), -1) >= _VISITED

    def payoffs(self, team: int) -> np.ndarray:
        """`[trial, ..., joint action]`: a team's expected payoffs at the beliefs reached."""
        if isinstance(self.game, NetworkGame):
            return local_gap.joint_payoffs(self.game, self.final, team)
        if isinstance(self.game, MarkovGame):
            return self._stages[0][team]
        q = np.zeros_like(self.strategies[team])
        for (m, *other), table in self.game.potentials.items():
            if m == team:
                centred = table - table.mean(0, keepdims=True)
                q += self.strategies[other[0]] @ centred.T if other else centred
        return q

    def relaxation(self, lineup: Sequence[Any], steps: int) -> tuple[np.ndarray, np.ndarray]:
        """`[trial, team]`: relaxation times, NaN where unknown, and whether each is only a lower bound.

        In a Markov game it is the longest over the cells that play visits, counted in visits.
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
                longest = (np.where(self._stages[1], found, 1) if team.cells else found).max(1)
                bounds[:, m] = np.isinf(longest) | ((team.size > EXACT) & np.isfinite(longest))
                times[:, m] = np.where(np.isinf(longest), mixing.RESOLVED / 10, longest)
        return times, bounds


def advice_when_stuck(game: Any, lineup: Sequence[Any], final: np.ndarray, steps: int) -> str:
    """What to change, with a temperature at which this trial's beliefs would let go."""
    evidence = Evidence(game, final)
    rules = [rule for rule in rules_of(lineup) if hasattr(rule, "tau")]
    warm = tau = min(float(frozen(rule.tau, steps - 1)) for rule in rules)
    patience = max(10 * max(map(len, game.actions)), min(steps / 100, 200))
    for _ in range(60):
        warm *= 1.5
        if np.nanmax(evidence.relaxation(at_point(lineup, {"tau": warm}), steps)[0]) < patience or warm > 1e4 * tau:
            break
    return (
        f"a team needs longer than the whole run to leave its habits: cool with "
        f"tau=jt.Decay(start={2 * warm:.2g}, scale=100, power=0.35, floor={tau:g}) (--cool-from {2 * warm:.2g}), "
        f"raise tau to {warm:.2g}, or let agents revise in groups"
    )
