"""Teams as the players of Newton's search for the point where learning rests.

A team's unknowns are its prices. Given those, it plays the long-run law of its revision chain.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.games.checks import check_size
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.numerics import host_newton
from jteamfp.numerics.host_newton import HostPlayer, System
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.newton import MAX_UNKNOWNS, Player
from jteamfp.numerics.pytree import fresh, namespace
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.features import Features

MAX_HOST_UNKNOWNS = 2048  # of all teams together, whose coupling is one matrix
_MAX_HOST_CHAIN = 64  # joint actions of a team whose long-run law is no softmax
_MAX_WORK = 2**26  # numbers that one compiled search may hold
_ROUNDING = 1e-5  # of a sum of payoffs, relative to their size, if they were kept in float32


def check_newton_size(unknowns: Sequence[int], chains: Sequence[LongRun]) -> None:
    """Refuse a search that would be too large, given each team's number of unknowns."""
    check_size(
        sum(unknowns) - max(unknowns),  # the largest team is eliminated from the system
        "each side of Newton's linear system",
        "give the tables as jt.LowRank if their rank is low, or simulate the game",
        MAX_UNKNOWNS,
    )
    check_size(
        newton_work(unknowns, chains),
        "the derivatives of the teams' long-run play",
        "simulate a game this large instead",
        _MAX_WORK,
    )


def newton_work(unknowns: Sequence[int], chains: Sequence[LongRun]) -> int:
    """Return about how many numbers one search works on at once."""
    directions = max(sum(unknowns) - max(unknowns), 8)
    return directions * sum(chain.law_cost for chain in chains)


def coldest(chains: Sequence[LongRun]) -> Array:
    """Return the lowest temperature; infinity if no team responds to its payoffs."""
    temperatures = [chain.tau for chain in chains if responds(chain)]
    return functools.reduce(jnp.minimum, temperatures, jnp.array(jnp.inf))


def may_bend(
    payoffs: Callable[[Sequence[AnyArray]], Sequence[AnyArray]],
    features: Sequence[Features],
    chains: Sequence[LongRun],
) -> AnyArray:
    """Return whether there may be several rest points. It works under jit, vmap and grad.

    Take two profiles, and add up over the teams that learn:

        (the change in its strategy) . (the change in its payoffs)

    In a zero-sum game that is always 0, while between two logit equilibria it would be positive.
    It is a polynomial in the profiles, so one pair in general position shows whether it vanishes.

    Args:
        payoffs: it returns `[joint action]` for each team, given each team's law over those.
        features, chains: those of each team.
    """
    random = np.random.default_rng(0)

    def any_law(team: Features) -> AnyArray:
        weights = team.masked(random.exponential(size=team.team.size)).clip(min=0)
        return weights / weights.sum()

    first = [any_law(team) for team in features]
    second = []
    for team, chain, law in zip(features, chains, first):
        second.append(any_law(team) if responds(chain) else law)

    before = payoffs(first)
    after = payoffs(second)
    xp = namespace(before)
    total = xp.zeros(())
    size = xp.zeros(())
    for old_law, new_law, old_payoffs, new_payoffs in zip(first, second, before, after):
        change = new_law - old_law
        total += (change * (new_payoffs - old_payoffs)).sum()
        magnitudes = xp.abs(new_payoffs) + xp.abs(old_payoffs)
        size += xp.linalg.norm(change * magnitudes)
    return xp.abs(total) > _ROUNDING * size


def player_of(features: Features, chain: LongRun) -> Player:
    """Return a team as a player of the compiled search."""
    basis = None if features.is_one_hot else jnp.asarray(features.basis)
    return Player(
        law=functools.partial(features.long_run_law, chain=chain),
        unknowns=features.width,
        basis=basis,
        bias=_bias(features, chain),
    )


def _bias(features: Features, chain: LongRun) -> AnyArray:
    """Return what the long-run law adds to the logits, whatever the prices; 0 if nothing."""
    return features.masked(np.asarray(chain.team.log_multiplicity))


class Coupling(NamedTuple):
    """All teams' prices, end to end, as `constant + matrix @ (their beliefs, end to end)`."""

    features: Sequence[Features]
    matrix: np.ndarray
    constant: np.ndarray

    @classmethod
    def of(cls, features: Sequence[Features], tables: Mapping[tuple[int, ...], AnyArray]) -> Self:
        """Return the coupling that lays a game's known tables out as blocks of one matrix."""
        parts = spans([team.width for team in features])
        count = parts[-1].stop
        matrix = np.zeros((count, count))
        constant = np.zeros(count)
        for teams, table in tables.items():
            rows = parts[teams[0]]
            if len(teams) == 1:
                constant[rows] = table
            else:
                matrix[rows, parts[teams[1]]] = table
        return cls(features=features, matrix=matrix, constant=constant)


def search_on_host(
    coupling: Coupling,
    chains: Sequence[LongRun],
    spread: float,
    guess: Sequence[np.ndarray] | None,
) -> tuple[list[np.ndarray], float] | None:
    """Return each team's law over joint actions at the rest point, and the residual.

    It returns None where the search fails, or where a chain is large enough to repay compiling.
    """
    responding = [chain for chain in chains if responds(chain)]
    for chain in responding:
        if not chain.is_softmax and chain.team.size > _MAX_HOST_CHAIN:
            return None

    unit = min((float(chain.tau) for chain in responding), default=1 + spread)
    players = [host_player(team, chain) for team, chain in zip(coupling.features, chains)]
    system = System(players, coupling.matrix, coupling.constant, unit)

    def payoffs_against(laws: Sequence[AnyArray]) -> list[np.ndarray]:
        every_price = system.unknowns_against([np.asarray(law) for law in laws])
        return [player.spread_out(prices) for player, prices in zip(players, every_price)]

    is_by_arc_length = bool(may_bend(payoffs_against, coupling.features, chains))
    laws, residual = host_newton.fixed_point(system, spread, guess, is_by_arc_length)
    if residual < host_newton.ACCEPTED_RESIDUAL:
        return laws, residual
    return None


def host_player(features: Features, chain: LongRun) -> HostPlayer:
    """Return a team as a player of the search in NumPy, which is told each law's derivative.

    Its law also takes payoffs with a first axis of trials.
    """
    bias = np.asarray(_bias(features, chain))
    response: _FixedResponse | _SoftmaxResponse | _ChainResponse
    if not responds(chain):
        any_payoffs = np.zeros(chain.team.size)
        response = _FixedResponse(np.asarray(fresh(chain).law(any_payoffs), float))
    elif chain.is_softmax:
        response = _SoftmaxResponse(float(chain.tau), bias)
    else:
        response = _ChainResponse(fresh(chain.anonymous()), features)
    return HostPlayer(
        law=response.law,
        slope=response.slope,
        unknowns=features.width,
        basis=None if features.is_one_hot else np.asarray(features.basis),
        bias=bias,
    )


class _FixedResponse(NamedTuple):
    """A team that plays one strategy, whatever its payoffs."""

    strategy: np.ndarray

    def law(self, payoffs: np.ndarray) -> np.ndarray:
        return self.strategy

    def slope(self, payoffs: np.ndarray, directions: np.ndarray) -> np.ndarray:
        return np.zeros_like(directions)


class _SoftmaxResponse(NamedTuple):
    """A team whose law is `softmax(payoffs / tau + bias)`."""

    tau: float
    bias: np.ndarray

    def law(self, payoffs: np.ndarray) -> np.ndarray:
        logits = (payoffs - payoffs.max(axis=-1, keepdims=True)) / self.tau + self.bias
        weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
        return weights / weights.sum(axis=-1, keepdims=True)

    def slope(self, payoffs: np.ndarray, directions: np.ndarray) -> np.ndarray:
        law = self.law(payoffs)
        return law[:, None] / self.tau * (directions - law @ directions)


class _ChainResponse:
    """Any other team. Its law and that law's derivative are small compiled programs.

    A Newton step asks for both at the same payoffs, and the derivative's program gives the law too.
    """

    def __init__(self, chain: LongRun, features: Features) -> None:
        self.chain = chain
        self.features = features
        self._last_payoffs = np.empty(0)
        self._last_law = np.empty(0)

    def law(self, payoffs: np.ndarray) -> np.ndarray:
        if np.array_equal(payoffs, self._last_payoffs):
            return self._last_law
        masked = self.features.masked(payoffs)
        if payoffs.ndim == 1:
            return np.asarray(_law(self.chain, masked))
        # Rows are repeated up to a power of 4, so that few sizes of batch are compiled.
        rows = 4 ** math.ceil(math.log(len(payoffs), 4))
        repeated = np.resize(masked, (rows, payoffs.shape[1]))
        return np.asarray(_laws(self.chain, repeated))[: len(payoffs)]

    def slope(self, payoffs: np.ndarray, directions: np.ndarray) -> np.ndarray:
        jacobian, law = _jacobian_and_law(self.chain, self.features.masked(payoffs))
        self._last_payoffs = payoffs.copy()
        self._last_law = np.asarray(law)
        return np.asarray(jacobian) @ directions


@jax.jit
def _law(chain: LongRun, payoffs: Array) -> Array:
    return chain.law(payoffs)


@jax.jit
def _laws(chain: LongRun, payoffs: Array) -> Array:
    return jax.vmap(chain.law)(payoffs)


@jax.jit
def _jacobian_and_law(chain: LongRun, payoffs: Array) -> tuple[Array, Array]:
    def law_twice(payoffs: Array) -> tuple[Array, Array]:
        law = chain.law(payoffs)
        return law, law  # the second comes back as it is

    return jax.jacfwd(law_twice, has_aux=True)(payoffs)
