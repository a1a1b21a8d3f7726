"""Each team's revision chain, and how fast it mixes."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import big
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.mixing import (
    MAX_CHAIN,
    MAX_SPARSE,
    RESOLVED,
    is_measurable,
    relaxation,
    written_out,
)
from jteamfp.learning.protocol import Learner
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.pytree import is_traced
from jteamfp.seam.form import Strategies
from jteamfp.seam.learners import as_learners, known_long_runs
from jteamfp.seam.registry import form_of


class Chain(NamedTuple):
    """A team's revision chain.

    Attributes:
        transition: `[from, to]`: the law of one step, between joint actions.
        stationary: its stationary law, which is 0 at a forbidden joint action.

    >>> choice = jt.TeamGame.from_potentials([[2]], {(0,): [np.log(3), 0.0]})
    >>> (chain,) = jt.revision_chain(choice, jt.TeamFP(tau=1), [[0.5, 0.5]])
    >>> chain.stationary.round(2).tolist()
    [0.75, 0.25]
    """

    transition: np.ndarray
    stationary: np.ndarray


def revision_chain(
    game: Game,
    learner: Learner | Sequence[Learner],
    strategies: Strategies,
    *,
    step: int | None = None,
) -> tuple[Chain, ...]:
    """Return each team's one-step chain while beliefs stay at `strategies`, in float64.

    A schedule of tau counts as its value at `step`. Without a step, a `Decay` counts as its floor.

    >>> chain = jt.revision_chain(jt.catalog.team_rps(), jt.TeamFP(), [np.full(4, 0.25)] * 2)[0]
    >>> bool(np.allclose(chain.stationary @ chain.transition, chain.stationary))
    True
    """
    what = "the revision chain"
    chains = _frozen_chains(game, learner, strategies, step, what)
    for chain in chains:
        if chain.team.size > MAX_CHAIN:
            raise _too_large(chain, what)

    found = []
    for chain, payoffs in zip(chains, _payoffs(game, strategies)):
        transitions, laws = written_out(chain, payoffs)
        found.append(Chain(transition=transitions[0], stationary=laws[0]))
    return tuple(found)


def relaxation_time(
    game: Game,
    learner: Learner | Sequence[Learner],
    strategies: Strategies,
    *,
    step: int | None = None,
) -> np.ndarray:
    """Return each team's relaxation time in steps: 1 / (1 - |second eigenvalue|) of its chain.

    The chain is that of `revision_chain`. Take it at the beliefs that a run has reached.

    A time past 1e13 steps is beyond float64: it comes back as inf, with a warning. Past 2,048 joint
    actions the time is for Team-FP alone. It is then within 1%, or a warning says that it is only a
    lower bound.

    >>> trap, trapped = jt.catalog.coordination_trap(), [np.eye(8)[7]] * 2
    >>> f"{jt.relaxation_time(trap, jt.TeamFP(tau=0.1), trapped)[0]:.0e}"
    '7e+08'
    """
    what = "the relaxation time"
    chains = _frozen_chains(game, learner, strategies, step, what)
    for chain in chains:
        if chain.team.size > MAX_CHAIN and not is_measurable(chain):
            raise _too_large(chain, what)

    times = np.zeros(len(chains))
    for team, payoffs in enumerate(_payoffs(game, strategies)):
        (time,), (is_bound,) = relaxation(chains[team], payoffs, MAX_CHAIN)
        times[team] = time
        if np.isinf(time):
            _warn(
                f"team {team}'s relaxation time is past {RESOLVED:.0e} steps, more than float64 "
                "can resolve; it is given as inf"
            )
        elif is_bound:
            _warn(
                f"team {team} has many slow ways to mix, and its relaxation time is only a lower "
                "bound"
            )
    return times


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)


def _frozen_chains(
    game: Game,
    learner: Learner | Sequence[Learner],
    strategies: Strategies,
    step: int | None,
    what: str,
) -> list[LongRun]:
    """Check the arguments, and return each team's chain with any schedule at one value."""
    form = form_of(game)
    if is_traced((game, strategies)):
        raise ValueError(
            f"{what} is computed in float64 on the host; call it outside jit, vmap and grad"
        )
    if form.stage_shape:
        form.listed(what)  # this refuses, since there is a chain at each stage and state
    lacks = "has no revision chain; use TeamFP or IndependentTeamFP"
    chains = known_long_runs(game, as_learners(game, learner), lacks)
    return frozen(chains, step, limit=step is None)


def _payoffs(game: Game, strategies: Strategies) -> list[np.ndarray]:
    """Return `[1, joint action]` for each team: its payoffs, as a batch of one."""
    form = form_of(game)
    batch = []
    for team, strategy in enumerate(form.as_strategies(strategies)):
        playable = form.playable(team, strategy, f"strategies[{team}]")
        batch.append(np.asarray(playable)[None])
    return form.payoffs(batch)


def _too_large(chain: LongRun, what: str) -> ValueError:
    return ValueError(
        f"team {chain.team.index} has {big(chain.team.size)} joint actions, too large for {what}: "
        f"a chain is written out up to {MAX_CHAIN:,}, and Team-FP's relaxation time is found up to "
        f"{MAX_SPARSE:,}; use a smaller team, or a jt.Crowd if its agents are interchangeable"
    )
