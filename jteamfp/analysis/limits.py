"""Where learning ends: the logit equilibrium, and the limit of a given learner."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jteamfp.analysis import host_limit
from jteamfp.analysis.gap import team_nash_gap
from jteamfp.games.base import Game
from jteamfp.games.checks import is_sequence, real_number
from jteamfp.games.strategies import check_game
from jteamfp.learning.long_run import responds
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.pytree import fresh, in_float64, is_traced, precisely
from jteamfp.numerics.types import Numbers, Scalar, Unchecked
from jteamfp.rules.team_fp import TeamFP
from jteamfp.seam.learners import as_learners, known_long_runs, long_runs
from jteamfp.seam.registry import form_of


class LogitEquilibrium(NamedTuple):
    """A logit equilibrium.

    Attributes:
        strategies: one vector a team; `[stage, state, joint action]` in a Markov game.
        residual: the largest L1 distance of a team from its smoothed response.
        converged: whether `residual` is under the tolerance.

    >>> jt.LogitEquilibrium._fields
    ('strategies', 'residual', 'converged')
    """

    strategies: tuple[Array, ...]
    residual: Array
    converged: Array


class Limit(NamedTuple):
    """Where a learner's beliefs end.

    Attributes:
        strategies, residual, converged: as in `LogitEquilibrium`.
        tng, team_tng: the gap there, in all and by team.
        bound: the paper's bound on the summed gap of the teams that learn, tau * log |A|; NaN unless they
            all follow Team-FP in a repeated game.

    >>> jt.Limit._fields[3:]
    ('tng', 'team_tng', 'bound')
    """

    strategies: tuple[Numbers, ...]
    residual: Numbers
    converged: Numbers
    tng: Numbers
    team_tng: Numbers
    bound: Numbers


def temperatures(game: Game, tau: Scalar) -> list[Numbers]:
    """One checked temperature a team."""
    taus = list(tau) if is_sequence(tau) else [tau] * len(game.actions)
    if len(taus) != len(game.actions):
        raise ValueError(
            f"tau must be one number, or one for each of the {len(game.actions)} teams; vmap for a sweep"
        )
    return [real_number(one, "tau") for one in taus]


def logit_equilibrium(game: Game, tau: Scalar, *, tolerance: float = 1e-3) -> LogitEquilibrium:
    """The team-level logit equilibrium, pi^m = BR(phi^m(., pi^-m)), where Team-FP's beliefs end.

    It is unique in a zero-sum game. In a Markov game it is taken stage by stage, with expected payoffs as
    continuation values. A network must be small enough for dense tables. `tau` is one number, or one a team.
    It works under jit, vmap and grad, with implicit derivatives of any order in tau and in the payoffs.
    Outside those it searches in float64, whatever the precision of its answer.

    >>> game = jt.catalog.team_rps()
    >>> equilibrium = jt.logit_equilibrium(game, 0.1)
    >>> bool(equilibrium.converged), round(float(jt.team_nash_gap(game, equilibrium.strategies).sum()), 4)
    (True, 0.0582)
    """
    check_game(game)
    chains = long_runs(game, [TeamFP(tau=one) for one in temperatures(game, tau)])
    strategies, residual = precisely(_rest_point, game, chains)
    return LogitEquilibrium(
        tuple(strategies), residual, residual < real_number(tolerance, "tolerance", 1e-3)
    )


def predicted_limit(game: Game, learner: Unchecked, *, step: int | None = None) -> Limit:
    """Where a learner's beliefs end: each team plays the stationary law of its own revision chain.

    That is the logit equilibrium for Team-FP, with or without groups, and another fixed point for
    Independent Team-FP. Teams may differ in rule and temperature, or be stationary. A `Decay` of tau counts as
    its floor, and any other schedule as its value at `step`. Outside zero-sum games it is one of perhaps
    several. The result is float64; under jit, vmap or grad it is in JAX's precision.

    >>> limit = jt.predicted_limit(jt.catalog.coordination_trap(), jt.TeamFP(tau=0.1))
    >>> round(float(limit.tng), 5), round(float(limit.bound), 3)
    (0.13604, 0.416)
    """
    check_game(game)
    learners = as_learners(game, learner)
    chains = known_long_runs(game, learners, "has no known limit; simulate it instead")
    if (
        any(getattr(one, "per_agent", False) for one in learners)
        and getattr(game, "rewards", None) is not None
    ):
        raise ValueError(
            "agents' own Q tables need share no potential, so no limit is known; use per_agent=False"
        )
    chains = [frozen(chain.simplest(), step, limit=True) for chain in chains]
    given, game = game, game if game._joint else game._repeated("the limit")
    traced = is_traced((game, chains))
    with contextlib.nullcontext() if traced else in_float64():
        strategies: Sequence[Numbers]
        residual: Numbers
        if traced or game._cells:
            strategies, residual = _rest_point(*fresh((game, chains)))
        else:
            strategies, residual = host_limit.rest_point(given, game._repeated("the limit"), chains)
        gaps = (
            team_nash_gap(game, strategies)
            if traced or np.isfinite(residual)
            else np.full(len(chains), np.nan)
        )
        bound = np.nan if game._cells else sum(chain.bound for chain in chains if responds(chain))
        limit = Limit(
            tuple(strategies),
            residual,
            residual < (1e-3 if traced else 1e-6),
            gaps.sum(),
            gaps,
            bound,
        )
        return limit if traced else jax.tree.map(np.asarray, limit)


def _rest_point(game: Game, chains: Numbers) -> Numbers:
    return form_of(game).rest_point(chains)
