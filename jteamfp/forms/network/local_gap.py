"""Prices and gaps of a network game, from local beliefs alone.

A cell's *price* is what playing it adds to its team's expected potential.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import elimination
from jteamfp.forms.network.network import Network
from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Gaps

_SWEEPS = 5  # of local search over all the agents, for the lower bound


class Graph(NamedTuple):
    """A wiring's index arrays. They are passed as data, so compiling doesn't grow with them."""

    scope_of: AnyArray  # [cell]
    starts: AnyArray  # [scope]
    own: AnyArray  # [entry]: its cell on its own side
    other: AnyArray  # [entry]: and on the other side
    memberships: AnyArray  # as in the wiring
    choice_cells: AnyArray  # [agent, choice]
    colours: AnyArray  # [agent]: agents of one colour share no scope
    program: elimination.Program


class Terms(NamedTuple):
    """The terms of a network, each less the best entry of each of its columns.

    A team can't influence what is taken out. Left in, a large constant or an opponent's penalty
    would cost the rest its digits.
    """

    values: AnyArray  # [entry]
    offsets: AnyArray  # [team, cell]: what the team gets, on top, when another plays that cell


@functools.lru_cache(maxsize=4)
def graph(wiring: Wiring) -> Graph:
    """Return the index arrays of a wiring."""
    return Graph(
        scope_of=wiring.scope_of,
        starts=wiring.starts,
        own=wiring.entries.own,
        other=wiring.entries.other,
        memberships=wiring.memberships,
        choice_cells=wiring.choice_cells,
        colours=_colours(wiring),
        program=elimination.plan(wiring).program,
    )


def _colours(wiring: Wiring) -> np.ndarray:
    """Return `[agent]`: the lowest colour that no earlier agent in any of its scopes has."""
    scopes_of: list[list[int]] = [[] for _ in wiring.counts]
    for agent, scope, _ in wiring.memberships.tolist():
        scopes_of[agent].append(scope)

    colours_in: list[set[int]] = [set() for _ in wiring.scopes]
    colours = []
    for scopes in scopes_of:
        used = set()
        for scope in scopes:
            used |= colours_in[scope]
        colour = min(set(range(len(used) + 1)) - used)
        for scope in scopes:
            colours_in[scope].add(colour)
        colours.append(colour)
    return np.array(colours, np.int32)


def exact_teams(wiring: Wiring) -> tuple[bool, ...]:
    """Return, for each team, whether its gap is exact."""
    return elimination.plan(wiring).is_exact


def terms(network: Network) -> Terms:
    """Return a network's terms: in NumPy and float64 if its tables are known."""
    wiring = network.wiring
    entries = wiring.entries
    shape = (len(wiring.actions), wiring.cell_count)
    values = network.tables[entries.source] * entries.sign.astype(float)

    # Each column's best entry goes to the offset of its own team and the other side's cell.
    _, one_of_each_column = np.unique(entries.column, return_index=True)
    teams = wiring.scope_teams[wiring.scope_of[entries.own[one_of_each_column]]]
    places = np.ravel_multi_index((teams, entries.other[one_of_each_column]), shape)
    best: AnyArray
    offsets: AnyArray
    if is_traced(values):
        best = jax.ops.segment_max(values, entries.column, len(places))
        offsets = jax.ops.segment_sum(best, places, shape[0] * shape[1])
    else:
        values = np.asarray(values)
        best = values[one_of_each_column]
        np.maximum.at(best, entries.column, values)
        offsets = np.bincount(places, best, shape[0] * shape[1])
    return Terms(values - best[entries.column], offsets.reshape(shape))


def prices(graph: Graph, terms: Terms, beliefs: Array) -> Array:
    """Return `[cell]`: each cell's price, given `beliefs[cell]`."""
    return jax.ops.segment_sum(terms.values * beliefs[graph.other], graph.own, len(beliefs))


def known_prices(wiring: Wiring, terms: Terms, beliefs: np.ndarray) -> np.ndarray:
    """Return the same as `prices`, in NumPy."""
    entries = wiring.entries
    return np.bincount(entries.own, terms.values * beliefs[entries.other], wiring.cell_count)


def cells_played(graph: Graph, choices: Array) -> Array:
    """Return `[scope]`: each scope's cell, given each agent's action."""
    agent, scope, stride = graph.memberships.T
    offsets = jax.ops.segment_sum(choices[agent] * stride, scope, len(graph.starts))
    return offsets + graph.starts


@functools.partial(jax.jit, static_argnums=0)
def score(wiring: Wiring, graph: Graph, terms: Terms, beliefs: Array) -> Gaps:
    """Return each team's value and bounds on its gap, which are equal where it is exact."""

    def by_team(cells: Array) -> Array:
        return stacked([cells[span].sum() for span in wiring.team_cells])

    cell_prices = prices(graph, terms, beliefs)
    earned = by_team(cell_prices * beliefs)
    upper = jnp.maximum(elimination.run(graph.program, cell_prices) - earned, 0)

    lower = upper
    is_exact = np.array(exact_teams(wiring))
    if not is_exact.all():
        cells = _local_search(graph, lax.stop_gradient(cell_prices), lax.stop_gradient(beliefs))
        is_played = cells[graph.scope_of] == jnp.arange(len(beliefs))
        gains = by_team(jnp.where(is_played, cell_prices, 0)) - earned
        lower = jnp.where(is_exact, upper, jnp.clip(gains, 0, upper))

    taken_out = (terms.offsets * beliefs[None, :]).sum(1)
    return Gaps(lower, upper, values=earned + taken_out)


def _local_search(graph: Graph, cell_prices: Array, beliefs: Array) -> Array:
    """Return `[scope]`: the cells of a good joint action of every team.

    From each agent's likeliest action, the agents of each colour in turn take best responses.
    """
    agent, scope, stride = graph.memberships.T
    options = graph.choice_cells - graph.choice_cells[:, :1]
    last_options = options[:, -1]
    colour_count = graph.colours.max() + 1

    def respond(turn: Array, choices: Array) -> Array:
        shifts = options - choices[:, None]
        current = cells_played(graph, choices)[scope]
        cells = current[:, None] + shifts[agent] * stride[:, None]  # [membership, choice]
        payoffs = jax.ops.segment_sum(cell_prices[cells], agent, len(choices))
        best = jnp.minimum(payoffs.argmax(1).astype(jnp.int32), last_options)
        return jnp.where(graph.colours == turn % colour_count, best, choices)

    likeliest = beliefs[graph.choice_cells].argmax(1).astype(jnp.int32)
    return cells_played(graph, lax.fori_loop(0, _SWEEPS * colour_count, respond, likeliest))
