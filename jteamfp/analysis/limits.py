"""Where learning ends: the logit equilibrium, and the limit of a given learner."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import is_sequence, real_number
from jteamfp.games.labels import Labels, lined_up
from jteamfp.learning.episodic import Episodic
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.pytree import fresh, in_float64, is_traced, precisely
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.rules.team_fp import TeamFP
from jteamfp.seam.form import Form
from jteamfp.seam.learners import as_learners, known_long_runs, long_runs
from jteamfp.seam.registry import form_of

# The residuals under which a limit counts as found: in JAX's precision, and in float64.
_TRACED_TOLERANCE = 1e-3
_FLOAT64_TOLERANCE = 1e-6


class LogitEquilibrium(NamedTuple):
    """A logit equilibrium.

    Attributes:
        strategies: one vector for each team; `[stage, state, joint action]` in a Markov game,
            with no stage axis if its horizon is None.
        residual: the largest L1 distance of a team from its smoothed response.
        converged: whether `residual` is under the tolerance.

    >>> strategies, residual, converged = jt.logit_equilibrium(jt.catalog.oneill(), 0.1)
    >>> bool(converged), round(float(strategies[0].sum()), 4)
    (True, 1.0)
    """

    strategies: tuple[AnyArray, ...]
    residual: AnyArray
    converged: AnyArray


class Limit(NamedTuple):
    """Where a learner's beliefs end.

    Attributes:
        strategies, residual, converged: as in `LogitEquilibrium`.
        tng, team_tng: the gap there, in all and for each team.
        bound: the paper's bound on the summed gap of the teams that learn, tau * log |A|. It is
            NaN unless they all follow Team-FP in a repeated game.

    >>> limit = jt.predicted_limit(jt.catalog.oneill(), jt.TeamFP(tau=0.1))
    >>> bool(limit.tng <= limit.bound)
    True
    """

    strategies: tuple[AnyArray, ...]
    residual: AnyArray
    converged: AnyArray
    tng: AnyArray
    team_tng: AnyArray
    bound: Real


def temperatures(game: Game, tau: Real | Sequence[Real]) -> list[Real]:
    """Return one checked temperature for each team, from one for all or one for each."""
    count = len(game.actions)
    if not is_sequence(tau):
        return [real_number(tau, "tau")] * count
    taus = list(lined_up(tau, [Labels(game.team_names, ["team"])], "tau"))
    if len(taus) != count:
        raise ValueError(
            f"tau must be one number, or one for each of the {count} teams; vmap for a sweep"
        )
    return [real_number(one, "tau") for one in taus]


def logit_equilibrium(
    game: Game, tau: Real | Sequence[Real], *, tolerance: float = 1e-3
) -> LogitEquilibrium:
    """Return the team-level logit equilibrium, pi^m = BR(phi^m(., pi^-m)), where Team-FP ends.

    It is unique in a zero-sum game with pairwise payoffs. Where there may be several, it is the
    first at this tau on the principal branch, which starts from uniform play at infinite tau:
    see `logit_branch`. Learning may end at another. If the branch is too long to follow, as it can
    be with hundreds of joint actions, the search goes on to another equilibrium.

    In a Markov game it is taken stage by stage, with expected payoffs as continuation values. With
    `horizon=None` it is stationary, and isn't sure to be unique. A network must be small enough for
    dense tables. `tau` is one number, or one for each team.

    It works under jit, vmap and grad, with implicit derivatives of any order in tau and in the
    payoffs. Outside those it searches in float64, whatever the precision of its answer.

    >>> game = jt.catalog.team_rps()
    >>> equilibrium = jt.logit_equilibrium(game, 0.1)
    >>> gap = jt.team_nash_gap(game, equilibrium.strategies).sum()
    >>> bool(equilibrium.converged), round(float(gap), 4)
    (True, 0.0582)
    """
    form = form_of(game)
    largest_residual = real_number(tolerance, "tolerance", 1e-3)
    learners = [TeamFP(tau=one) for one in temperatures(game, tau)]
    chains = long_runs(game, learners)
    strategies, residual = precisely(type(form).rest_point, form, chains)
    return LogitEquilibrium(
        strategies=tuple(strategies), residual=residual, converged=residual < largest_residual
    )


def predicted_limit(
    game: Game,
    learner: Learner | Episodic | Sequence[Learner | Episodic],
    *,
    step: int | None = None,
) -> Limit:
    """Return where a learner's beliefs end: each team plays the long-run law of its revisions.

    That is the logit equilibrium for Team-FP, with or without groups. It is another fixed point
    for Independent Team-FP. Teams may differ in rule and temperature, or be stationary. A `Decay`
    of tau counts as its floor, and any other schedule as its value at `step`. Where there may be
    several limits, this is the one on the principal branch, and `diagnose` finds the one that a
    run is near.

    The result is float64. Under jit, vmap or grad it is in JAX's precision.

    >>> limit = jt.predicted_limit(jt.catalog.coordination_trap(), jt.TeamFP(tau=0.1))
    >>> round(float(limit.tng), 5), round(float(limit.bound), 3)
    (0.13604, 0.416)
    """
    form = form_of(game)
    learners = as_learners(game, learner)
    chains = known_long_runs(game, learners, "has no known limit; simulate it instead")
    form.check_has_limit(learners)
    chains = [frozen(chain.simplest(), step, limit=True) for chain in chains]

    if is_traced((game, chains)):
        strategies, residual = fresh(form).rest_point(fresh(chains))
        return _limit_at(form, chains, strategies, residual, _TRACED_TOLERANCE)
    with in_float64():
        strategies, residual = fresh(form).limit(fresh(chains))
        limit = _limit_at(form, chains, strategies, residual, _FLOAT64_TOLERANCE)
        return jax.tree.map(np.asarray, limit)


def _limit_at(
    form: Form,
    chains: Sequence[LongRun],
    strategies: Sequence[AnyArray],
    residual: AnyArray,
    tolerance: float,
) -> Limit:
    """Return the `Limit` whose strategies a search has found."""
    gaps: AnyArray
    if is_traced(residual) or np.isfinite(residual):
        gaps = form.gaps_of_limit(strategies)
    else:
        gaps = np.full(len(chains), np.nan)
    return Limit(
        strategies=tuple(strategies),
        residual=residual,
        converged=residual < tolerance,
        tng=gaps.sum(),
        team_tng=gaps,
        bound=form.gap_bound(chains),
    )
