"""Payoffs and gaps of a network game, from local beliefs alone."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.network import elimination
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.joining import stacked
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Numbers

_SWEEPS = 5  # of local search, for the lower bound


class Graph(NamedTuple):
    """A wiring's index arrays. They are passed as data, so that compiling doesn't grow with the network."""

    scope_of: Numbers
    starts: Numbers
    own: Numbers  # the cells of each entry
    other: Numbers
    memberships: Numbers
    choice_cells: Numbers  # [agent, choice], with the last choice repeated as padding
    colours: Numbers  # agents of one colour share no scope
    program: elimination.Program


class Terms(NamedTuple):
    """Signed entries, less what their team can't influence, and `[team, cell]`: what was taken out."""

    values: Numbers
    offsets: Numbers


@functools.lru_cache(maxsize=4)
def graph(wiring: Wiring) -> Graph:
    """The index arrays of a wiring."""
    taken: list[set[int]] = [set() for _ in wiring.scopes]
    colours = []
    for scopes in np.split(
        wiring.memberships[:, 1], np.flatnonzero(np.diff(wiring.memberships[:, 0])) + 1
    ):
        used = set().union(*(taken[s] for s in scopes))
        colours.append(min(set(range(len(used) + 1)) - used))
        for s in scopes:
            taken[s].add(colours[-1])
    choices = np.minimum(
        np.arange(max(wiring.counts))[None, :], np.array(wiring.counts)[:, None] - 1
    )
    cells = (wiring.starts[wiring.own_scope][:, None] + choices).astype(np.int32)
    entries, program = wiring.entries, elimination.plan(wiring)[0]
    indices = wiring.scope_of, wiring.starts, entries.own, entries.other, wiring.memberships
    return Graph(*indices, cells, np.array(colours, np.int32), program)


def exact_teams(wiring: Wiring) -> tuple[bool, ...]:
    """For each team, whether its gap is exact."""
    return elimination.plan(wiring)[1]


def terms(game: NetworkGame) -> Terms:
    """A game's entries."""
    wiring, entries = game._wiring, game._wiring.entries
    cells, teams = len(wiring.scope_of), len(game.actions)

    values = game._tables[entries.source] * entries.sign.astype(float)
    team = np.searchsorted([span.stop for span in wiring.team_cells], entries.own, side="right")
    first = np.unique(entries.column, return_index=True)[1]  # one entry of each column
    places = (team * cells + entries.other)[first]
    if is_traced(values):  # as `magnitudes.centred` does, column by column
        best = jax.ops.segment_max(values, entries.column, len(first))
        offsets: Numbers = jax.ops.segment_sum(best, places, teams * cells)
    else:
        np.maximum.at(best := values[first], entries.column, values)
        offsets = np.bincount(places, best, teams * cells)
    return Terms(values - best[entries.column], offsets.reshape(teams, cells))


def payoffs(graph: Graph, terms: Terms, beliefs: Array) -> Array:
    """What each cell adds to its team's expected potential."""
    return jax.ops.segment_sum(terms.values * beliefs[graph.other], graph.own, len(beliefs))


def cells_played(graph: Graph, choices: Array) -> Array:
    """Each scope's cell, given each agent's action."""
    agent, scope, stride = graph.memberships.T
    return graph.starts + jax.ops.segment_sum(choices[agent] * stride, scope, len(graph.starts))


def _local_search(graph: Graph, q: Array, beliefs: Array) -> Array:
    """The cells of a good joint action: from each agent's likeliest action, best responses colour by colour."""
    agent, scope, stride = graph.memberships.T
    options, colours = graph.choice_cells - graph.choice_cells[:, :1], graph.colours.max() + 1

    def respond(turn: Array, choices: Array) -> Array:
        cells = (
            cells_played(graph, choices)[scope][:, None]
            + (options - choices[:, None])[agent] * stride[:, None]
        )
        best = jax.ops.segment_sum(q[cells], agent, len(choices)).argmax(1)
        return jnp.where(
            graph.colours == turn % colours,
            jnp.minimum(best.astype(jnp.int32), options[:, -1]),
            choices,
        )

    first = beliefs[graph.choice_cells].argmax(1).astype(jnp.int32)
    return cells_played(graph, lax.fori_loop(0, _SWEEPS * colours, respond, first))


@functools.partial(jax.jit, static_argnums=0)
def score(wiring: Wiring, graph: Graph, terms: Terms, beliefs: Array) -> tuple[Array, Array, Array]:
    """Each team's lower and upper bound on its gap, which are equal where it is exact, and its value."""

    def by_team(cells: Array) -> Array:
        return stacked([cells[span].sum() for span in wiring.team_cells])

    q = payoffs(graph, terms, beliefs)
    value = by_team(q * beliefs)
    lower = upper = jnp.maximum(elimination.run(graph.program, q) - value, 0)
    if not all(exact_teams(wiring)):
        played = _local_search(graph, *lax.stop_gradient((q, beliefs)))[
            graph.scope_of
        ] == jnp.arange(len(q))
        found = jnp.clip(by_team(jnp.where(played, q, 0)) - value, 0, upper)
        lower = jnp.where(np.array(exact_teams(wiring)), upper, found)
    return lower, upper, value + (terms.offsets * beliefs[None, :]).sum(1)
