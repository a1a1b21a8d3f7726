"""Fitting a temperature to counts of joint actions, by maximum likelihood."""

import functools
import math
import operator
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jteamfp.analysis.dynamics import centred_tables, uniform_over_allowed
from jteamfp.games.base import Game
from jteamfp.games.checks import as_table, is_sequence, real_number
from jteamfp.games.labels import Labels, given_axes, joint_action_labels, lined_up
from jteamfp.games.magnitudes import ordinary
from jteamfp.learning.long_run import OneAtATime
from jteamfp.numerics.newton import Guess
from jteamfp.numerics.pytree import fresh, in_float64
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.repeated import RepeatedForm

# The range of tau that is searched, in units of the payoffs' range.
_COLDEST = 1e-3
_WARMEST = 100

# Distances in the logarithm of tau.
_COARSE_SPACING = 0.2  # between the points of the coarse search
_FINEST_STRIDE = 1e-9  # at which the fine search stops
_CURVATURE_STEP = 1e-5  # of the central difference that gives the curvature

_RESIDUAL = 1e-6  # under which an equilibrium counts as found

_NOTHING_TO_FIT = (
    "to fit tau, give counts of 0 or more, not all 0, in a game whose actions' payoffs differ"
)


class Fit(NamedTuple):
    """A fitted temperature.

    Attributes:
        tau: the estimate.
        error: its standard error, from the curvature of the log likelihood.
        log_likelihood: at `tau`.
        converged: false if the likelihood has no maximum from 0.001 to 100 times the payoffs'
            range.

    >>> choice = jt.TeamGame.from_potentials([[2]], {(0,): [1.0, 0.0]})
    >>> fit = jt.fit_temperature(choice, [[75, 25]])  # the odds are exp(1 / tau) = 3
    >>> round(fit.tau, 2), round(fit.error, 2), fit.converged
    (0.91, 0.19, True)
    """

    tau: float
    error: float
    log_likelihood: float
    converged: bool


class _Account(NamedTuple):
    """One equilibrium of one game, as an account of its counts.

    Attributes:
        surprise: the negative log likelihood of one observation; inf if there is no equilibrium.
        slope: the derivative of that in the log of tau.
    """

    surprise: float
    slope: float
    strategies: Sequence[AnyArray]


class _Candidate(NamedTuple):
    """An account for each game at one temperature, and their means over all observations."""

    surprise: float
    slope: float
    log_tau: float
    accounts: Sequence[_Account]


def fit_temperature(
    game: Game | Sequence[Game],
    counts: Sequence[ArrayLike] | Sequence[Sequence[ArrayLike]],
    *,
    correlation_time: float = 1.0,
) -> Fit:
    """Return the tau whose logit equilibrium, pi_tau, makes the counts likeliest. It maximises

        sum over teams m and joint actions a of  counts[m][a] * log pi_tau^m(a).

    Where a game has several equilibria at one tau, pi_tau is the likelier of the one near the data
    and the one that `logit_equilibrium` finds.

    `counts` holds, for each team, how often each joint action was seen. Labelled counts, such as
    those of pandas' `value_counts()`, are matched with the actions' names, and an action that they
    lack counts as 0.

    With a list of games, `counts` holds such counts for each game. One tau is then fitted to them
    all, by the sum of their log likelihoods, so their payoffs should be in the same units.

    The error bar assumes that every `correlation_time` observations are worth one independent draw
    from the equilibrium. The default, 1, is right for one observation from each of many runs. Steps
    within one run are not independent. For those, about twice the largest `relaxation_time` is a
    fair value, and early steps bias the estimate besides.

    >>> game = jt.catalog.oneill()
    >>> counts = [1000 * np.asarray(p) for p in jt.logit_equilibrium(game, 0.5).strategies]
    >>> round(jt.fit_temperature(game, counts).tau, 3)
    0.5
    >>> choices = [jt.TeamGame.from_potentials([[2]], {(0,): [gain, 0.0]}) for gain in (1.0, 2.0)]
    >>> round(jt.fit_temperature(choices, [[[75, 25]], [[90, 10]]]).tau, 2)  # odds of 3, and of 9
    0.91
    """
    samples = _as_samples(game, counts)
    total = sum(sample.total for sample in samples)
    informative = [sample for sample in samples if sample.total > 0 and sample.spread > 0]
    if not informative:
        raise ValueError(_NOTHING_TO_FIT)
    independent_draws = total / real_number(correlation_time, "correlation_time")

    smallest_payoffs = min(ordinary(sample.form.payoff_sizes()) for sample in informative)
    widest_spread = max(sample.spread for sample in informative)
    low = math.log(_COLDEST * smallest_payoffs)
    high = math.log(_WARMEST * widest_spread)
    search = _Search([sample for sample in samples if sample.total > 0], low, high)
    with in_float64():
        best = search.refined(search.coarse_best())
        curvature = search.curvature_at(best)

    # At a true peak the likelihood curves, and a further Newton step would be negligible.
    is_inside = low < best.log_tau < high
    is_curved = curvature > 1e-9
    is_level = abs(best.slope) < 1e-4 * min(curvature, 1e3)
    converged = bool(is_inside and is_curved and is_level)
    tau = float(np.exp(best.log_tau))
    error = np.inf
    if converged:
        error = float(tau / np.sqrt(curvature * independent_draws))
    return Fit(tau, error, log_likelihood=-float(total * best.surprise), converged=converged)


def _as_samples(games: Game | Sequence[Game], counts: Any) -> list["_Sample"]:
    """Return each game with its checked counts, from one game or a list of them."""
    if not isinstance(games, Sequence) or isinstance(games, str):
        given = {"counts": (games, counts)}
    elif games and is_sequence(counts) and len(counts) == len(games):
        given = {f"counts[{number}]": pair for number, pair in enumerate(zip(games, counts))}
    else:
        raise ValueError(
            f"give one game or more, and counts for each of them; there are {len(games)} games, "
            "so counts must be a list of that length"
        )

    samples = []
    for name, (game, own_counts) in given.items():
        form = centred_tables(game, "fitting tau to counts")
        samples.append(_Sample(form, _as_counts(form, own_counts, name)))
    return samples


def _as_counts(form: RepeatedForm, counts: Any, name: str) -> list[np.ndarray]:
    """Return each team's checked counts, in the game's order, with none on a forbidden action."""
    game = form.game
    teams = len(form.teams)
    if given_axes(counts):
        counts = _rows_by_team(game, counts)
    if not is_sequence(counts) or len(counts) != teams:
        raise ValueError(f"{name} must hold one vector for each of the {teams} teams")

    checked = []
    for team, given in enumerate(counts):
        what = f"{name}[{team}]"
        given = lined_up(given, [joint_action_labels(game, team)], what, absent=0)
        size = form.teams[team].size
        own = np.asarray(as_table(given, (size,), what, "one count for each joint action"))
        if own.min() < 0:
            raise ValueError(_NOTHING_TO_FIT)
        if form.allowed is not None and own.any():
            own = _without_forbidden(form, team, own, what)
        checked.append(own)
    return checked


def _rows_by_team(game: Game, table: Any) -> list[Any]:
    """Return the rows of one labelled table of counts, `[team, joint action]`, in team order."""
    if "team" in getattr(table, "dims", ()):
        table = table.transpose("team", ...)
    row_numbers = np.arange(len(table))
    if hasattr(table, "iloc"):
        import pandas as pd  # the user's table has loaded it already

        numbered = pd.Series(row_numbers, table.index)
        table = table.iloc
    else:
        first_column = table.isel(dict.fromkeys(table.dims[1:], 0))
        numbered = first_column.copy(data=row_numbers)
    order = lined_up(numbered, [Labels(game.team_names, ["team"])], "counts")
    return [table[int(row)] for row in order]


def _without_forbidden(form: RepeatedForm, team: int, counts: np.ndarray, what: str) -> np.ndarray:
    """Refuse counts of an action that `allowed=` forbids, and drop those of a penalised one."""
    assert form.allowed is not None
    is_seen = (counts > 0) & ~np.asarray(form.allowed[team])
    if not is_seen.any():
        return counts
    name = form.game.joint_action_name(team, int(is_seen.argmax()))
    if not form.allowed.from_penalties:
        raise ValueError(
            f"{what} has the forbidden action {name!r}, which no tau can explain; "
            "check the order of the counts, or leave those observations out"
        )
    message = f"{what} has the penalised action {name!r}, which is left out"
    warnings.warn(message, stacklevel=5)
    return np.where(is_seen, 0, counts)


class _Sample:
    """One game and the counts of its play. Its methods run in float64."""

    def __init__(self, form: RepeatedForm, counts: list[np.ndarray]) -> None:
        self.form = fresh(form)
        self.spread = float(form.spread())
        self.total = float(sum(own.sum() for own in counts))
        self.shares = [own / (self.total or 1) for own in counts]  # of all teams' observations
        chains = _chains(form, 1.0)
        form.check_searchable(chains)
        self._may_bend = bool(form.may_bend(chains))

        # Each team's observed play; uniform for a team that wasn't seen.
        self.observed = []
        for own, uniform in zip(counts, uniform_over_allowed(form)):
            if own.any():
                self.observed.append(own / own.sum())
            else:
                self.observed.append(np.asarray(uniform))

    def account(self, log_tau: float, near: Sequence[AnyArray] | None) -> _Account:
        """Return the equilibrium near some strategies; with None, that of the principal branch."""
        if near is None:
            guess = Guess(strategies=self.shares, used=False)  # it has only to have the shapes
        else:
            guess = Guess(strategies=[np.asarray(strategy) for strategy in near], used=True)
        (surprise, strategies), slope = _surprise(
            np.float64(log_tau), self.form, self.shares, guess, self._may_bend
        )
        surprise = np.nan_to_num(surprise, nan=np.inf)
        return _Account(float(surprise), float(slope), strategies)

    def best_account(self, log_tau: float) -> _Account:
        """Return the likelier of the principal equilibrium and the one near the data."""
        accounts = [self.account(log_tau, None), self.account(log_tau, self.observed)]
        return min(accounts, key=operator.attrgetter("surprise"))

    def own_temperature(self, low: float, high: float) -> float:
        """Return the log of the tau at which the observed play best answers itself.

        The data's branch of equilibria passes there, however short that branch is.
        """
        from scipy import optimize, special  # slow to load

        every_payoff = self.form.joint_payoffs(self.observed)

        def excess(log_tau: float) -> float:
            """Return how much more the smoothed responses earn than the observed play does."""
            total = 0.0
            for team, play, payoffs in zip(self.form.features, self.observed, every_payoff):
                logits = payoffs / np.exp(log_tau) + team.team.log_multiplicity
                response = special.softmax(team.masked(logits))
                total += float((response - play) @ payoffs)
            return total

        if excess(low) > 0 > excess(high):
            return optimize.brentq(excess, low, high)
        return low


class _Search:
    """The search for the likeliest log of tau, from `low` to `high`. It runs in float64."""

    def __init__(self, samples: Sequence[_Sample], low: float, high: float) -> None:
        self.samples = samples
        self.low = low
        self.high = high
        totals = np.array([sample.total for sample in samples])
        self.weights = totals / totals.sum()

    def coarse_best(self) -> _Candidate:
        """Return the best point of a coarse grid, since the likelihood may have several peaks."""
        grid = np.arange(self.low, self.high, _COARSE_SPACING)
        own_temperatures = [sample.own_temperature(self.low, self.high) for sample in self.samples]
        candidates = []
        for log_tau in (*grid, self.high, *own_temperatures):
            accounts = [sample.best_account(log_tau) for sample in self.samples]
            candidates.append(self._pooled(log_tau, accounts))
        return min(candidates, key=operator.attrgetter("surprise"))

    def refined(self, best: _Candidate) -> _Candidate:
        """Follow each game's branch downhill, halving the stride whenever it overshoots."""
        stride = _COARSE_SPACING / 2
        while stride > _FINEST_STRIDE and self.low < best.log_tau < self.high:
            tried = self._moved(best, -np.sign(best.slope) * stride)
            if tried.surprise < best.surprise:
                best = tried
            else:
                stride /= 2
        return best

    def curvature_at(self, point: _Candidate) -> float:
        """Return the second derivative of the surprise in the log of tau."""
        colder = self._moved(point, -_CURVATURE_STEP)
        warmer = self._moved(point, _CURVATURE_STEP)
        return (warmer.slope - colder.slope) / (2 * _CURVATURE_STEP)

    def _moved(self, point: _Candidate, shift: float) -> _Candidate:
        """Return the candidate on the same branches, after a shift in the log of tau."""
        log_tau = point.log_tau + shift
        accounts = []
        for sample, account in zip(self.samples, point.accounts):
            accounts.append(sample.account(log_tau, near=account.strategies))
        return self._pooled(log_tau, accounts)

    def _pooled(self, log_tau: float, accounts: Sequence[_Account]) -> _Candidate:
        surprise = self.weights @ [account.surprise for account in accounts]
        slope = self.weights @ [account.slope for account in accounts]
        return _Candidate(float(surprise), float(slope), log_tau, accounts)


def _chains(form: RepeatedForm, tau: Real) -> list[OneAtATime]:
    return [OneAtATime(team, tau) for team in form.teams]


@functools.partial(jax.jit, static_argnames="may_bend")
@functools.partial(jax.value_and_grad, has_aux=True)
def _surprise(
    log_tau: Array, form: RepeatedForm, shares: list[Array], guess: Guess, may_bend: bool
) -> tuple[Array, Sequence[AnyArray]]:
    """Return the negative log likelihood of one observation, and the equilibrium behind it."""
    tau = jnp.exp(log_tau)
    strategies, residual = form.search(_chains(form, tau), guess, may_bend)

    log_likelihood = jnp.zeros(())
    for team, share, payoffs in zip(form.features, shares, form.joint_payoffs(strategies)):
        # The mask comes after the division, or the derivative in tau would be NaN.
        logits = team.masked(payoffs / tau + team.team.log_multiplicity)
        logs = jnp.where(share > 0, jax.nn.log_softmax(logits), 0)
        log_likelihood += (share * logs).sum()
    return jnp.where(residual < _RESIDUAL, -log_likelihood, jnp.inf), strategies
