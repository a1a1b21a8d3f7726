"""A repeated game's rest point, in NumPy where values are known, since compiling the search takes far longer."""

import functools
from collections.abc import Sequence

import jax
import numpy as np
from jax import Array

from jteamfp.forms.network import local_gap
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.tables import answers as dense
from jteamfp.forms.tables.factored import rows, spread
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import Game
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.numerics.host_newton import HostPlayer, System, fixed_point
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.newton import Guess
from jteamfp.numerics.pytree import fresh, in_float64
from jteamfp.numerics.types import Numbers, Tree

_MAX_UNKNOWNS = 2048  # of all teams together, whose coupling is one matrix
_MAX_BASES = 2**23  # entries in the features of all a network's teams
_MAX_CHAIN = 64  # joint actions of a team whose law is no softmax
_ACCEPTED = 1e-7  # with a larger residual, the compiled search has the last word

# Each team's features, if it has any; and the coupling and the constant of a `System`.
Form = tuple[Sequence[np.ndarray | None], np.ndarray, np.ndarray]


def rest_point(
    game: Game,
    tables: TeamGame,
    chains: Sequence[LongRun],
    guess: Sequence[np.ndarray] | None = None,
) -> tuple[list[np.ndarray], np.ndarray]:
    """As `dense.rest_point`, in float64. `tables` is `game` itself, or a network's dense form."""
    dense.check_searchable(tables, chains)
    with in_float64():
        if (system := _system(game, centred := _in_float64(tables)._centred(), chains)) is not None:
            strategies, residual = fixed_point(system, _widest(centred), guess)
            if residual < _ACCEPTED:
                return strategies, np.asarray(residual)
        found, error = dense.rest_point(
            *fresh((tables, chains)), None if guess is None else Guess(guess, True)
        )
        return [np.asarray(p) for p in found], np.asarray(error)


def _in_float64(game: Tree) -> Tree:
    return jax.tree.map(lambda table: np.asarray(table, float), game)


def _widest(game: TeamGame) -> float:
    return max((float(spread(table)) for table in game.potentials.values()), default=0.0)


def _system(game: Game, centred: TeamGame, chains: Sequence[LongRun]) -> System | None:
    """The equations to solve; None where they are large enough to repay compiling."""
    if any(
        responds(chain) and not chain.is_softmax and chain.team.size > _MAX_CHAIN
        for chain in chains
    ):
        return None
    if isinstance(game, NetworkGame) and _has_few_cells(game):
        bases, coupling, constant = _by_cell(game)
    elif sum(game.joint_sizes) <= _MAX_UNKNOWNS:
        bases, coupling, constant = _by_joint_action(centred)
    else:
        return None
    unit = min((float(chain.tau) for chain in chains if responds(chain)), default=np.inf)
    players = [_player(chain, basis) for chain, basis in zip(chains, bases)]
    return System(players, coupling, constant, unit if np.isfinite(unit) else 1 + _widest(centred))


def _has_few_cells(game: NetworkGame) -> bool:
    entries = sum(size * cells for size, cells in zip(game.joint_sizes, game._widths))
    return sum(game._widths) <= min(_MAX_UNKNOWNS, sum(game.joint_sizes)) and entries <= _MAX_BASES


def _by_cell(game: NetworkGame) -> Form:
    """A network's payoffs depend only on local beliefs, so a team's features are the cells that it plays."""
    wiring, count, bases = game._wiring, sum(game._widths), []
    coupling = np.zeros((count, count))
    np.add.at(
        coupling,
        (wiring.entries.own, wiring.entries.other),
        local_gap.terms(_in_float64(game)).values,
    )
    for m, (size, scopes, cells) in enumerate(
        zip(game.joint_sizes, game.scopes, wiring.team_cells)
    ):
        bases.append(basis := np.zeros((size, cells.stop - cells.start)))
        for scope in scopes:
            basis[np.arange(size), wiring.cells_of_joint(m, scope) - cells.start] = 1
    return bases, coupling, np.zeros(count)


def _by_joint_action(game: TeamGame) -> Form:
    parts, count = spans(game.joint_sizes), sum(game.joint_sizes)
    coupling, constant = np.zeros((count, count)), np.zeros(count)
    for (m, *other), table in game.potentials.items():
        if other:
            coupling[parts[m], parts[other[0]]] = rows(table, slice(None))
        else:
            constant[parts[m]] = table
    return [None] * len(parts), coupling, constant


def _player(chain: LongRun, basis: np.ndarray | None) -> HostPlayer:
    size, bias = chain.team.size, chain.team.log_multiplicity
    player = functools.partial(
        HostPlayer, unknowns=size if basis is None else basis.shape[1], basis=basis, bias=bias
    )
    if not responds(chain):
        fixed = np.asarray(fresh(chain).law(None), float)
        return player(lambda q: fixed, lambda q, directions: np.zeros_like(directions))
    if not chain.is_softmax:
        shared = fresh(chain.anonymous())
        return player(
            lambda q: np.asarray(_law(shared, q)),
            lambda q, directions: np.asarray(_slope(shared, q)) @ directions,
        )
    tau = float(chain.tau)

    def law(q: np.ndarray) -> np.ndarray:
        logits = (q - q.max()) / tau + bias
        weights = np.exp(logits - logits.max())
        return weights / weights.sum()

    def slope(q: np.ndarray, directions: np.ndarray) -> np.ndarray:
        play = law(q)
        return play[:, None] / tau * (directions - play @ directions)

    return player(law, slope)


@jax.jit
def _law(chain: LongRun, q: Numbers) -> Array:
    return chain.law(q)


@jax.jit
def _slope(chain: LongRun, q: Numbers) -> Array:
    return jax.jacfwd(chain.law)(q)
