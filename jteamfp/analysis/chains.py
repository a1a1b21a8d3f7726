"""Each team's revision chain, and how fast it mixes."""

import warnings
from typing import NamedTuple

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import big
from jteamfp.games.strategies import as_strategies, check_game
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.mixing import (
    MAX_CHAIN,
    MAX_SPARSE,
    RESOLVED,
    is_measurable,
    relaxation,
    written_out,
)
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Unchecked
from jteamfp.seam.learners import as_learners, known_long_runs
from jteamfp.seam.registry import form_of


class Chain(NamedTuple):
    """A team's revision chain: `transition[from, to]` between joint actions, and its `stationary` law.

    >>> jt.Chain._fields
    ('transition', 'stationary')
    """

    transition: np.ndarray
    stationary: np.ndarray


def _chains(
    game: Game, learner: Unchecked, strategies: Unchecked, step: int | None, what: str, sparse: bool
) -> list[tuple[LongRun, np.ndarray]]:
    """Each team's chain and payoffs. `sparse` says that a chain need not be written out."""
    check_game(game)
    if is_traced((game, strategies)):
        raise ValueError(
            f"{what} is computed in float64 on the host; call it outside jit, vmap and grad"
        )
    if game._cells:
        game._repeated(what)  # which refuses
    chains = known_long_runs(
        game, as_learners(game, learner), "has no revision chain; use TeamFP or IndependentTeamFP"
    )
    for chain in chains:
        if chain.team.size > MAX_CHAIN and not (sparse and is_measurable(chain)):
            raise ValueError(
                f"team {chain.team.index} has {big(chain.team.size)} joint actions, too large for {what}: a chain is "
                f"written out up to {MAX_CHAIN:,}, and Team-FP's relaxation time is found up to {MAX_SPARSE:,}; use a "
                "smaller team, or a jt.Crowd if its agents are interchangeable"
            )
    payoffs = form_of(game).payoffs([belief[None] for belief in as_strategies(game, strategies)])
    return [(chain, q[0]) for chain, q in zip(frozen(chains, step, limit=step is None), payoffs)]


def revision_chain(
    game: Game, learner: Unchecked, strategies: Unchecked, *, step: int | None = None
) -> tuple[Chain, ...]:
    """Each team's one-step chain while beliefs stay at `strategies`, in float64.

    A schedule of tau counts as its value at `step`; without one, a `Decay` counts as its floor.

    >>> chain = jt.revision_chain(jt.catalog.team_rps(), jt.TeamFP(), [np.full(4, 0.25)] * 2)[0]
    >>> bool(np.allclose(chain.stationary @ chain.transition, chain.stationary))
    True
    """
    found = _chains(game, learner, strategies, step, "the revision chain", sparse=False)
    return tuple(Chain(*(x[0] for x in written_out(chain, q[None]))) for chain, q in found)


def relaxation_time(
    game: Game, learner: Unchecked, strategies: Unchecked, *, step: int | None = None
) -> np.ndarray:
    """Each team's relaxation time in steps, 1 / (1 - |second eigenvalue|) of its `revision_chain`.

    Take it at the beliefs that a run has reached. A time past 1e13 steps is beyond float64: it comes back as
    inf, with a warning. Past 2,048 joint actions it is for Team-FP alone, and is within 1%, or warns that it is less.

    >>> trapped = [np.eye(8)[7]] * 2
    >>> f"{jt.relaxation_time(jt.catalog.coordination_trap(), jt.TeamFP(tau=0.1), trapped)[0]:.0e}"
    '7e+08'
    """
    found = _chains(game, learner, strategies, step, "the relaxation time", sparse=True)
    times, bounds = np.array([relaxation(chain, q[None], MAX_CHAIN) for chain, q in found])[
        :, :, 0
    ].T
    for team in np.flatnonzero(bounds * np.isfinite(times)):
        message = (
            f"team {team} has many slow ways to mix, and its relaxation time is only a lower bound"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    for team in np.flatnonzero(np.isinf(times)):
        message = f"team {team}'s relaxation time is past {RESOLVED:.0e} steps, more than float64 can resolve"
        warnings.warn(f"{message}; it is given as inf", RuntimeWarning, stacklevel=2)
    return times
