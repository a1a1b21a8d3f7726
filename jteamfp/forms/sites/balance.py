"""Whether the teams' potentials in a site game cancel.

With three sites or more, two teams can each move an agent away from one site, and to different
ones. Only that site feels both moves, so the tables must cancel at every site. With two sites, one
load fixes the other, and only the sum of the two sites' tables has to cancel.
"""

import functools
import itertools
import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jteamfp.forms.sites.allocations import scan
from jteamfp.forms.sites.prices import Potentials
from jteamfp.forms.tables.balance import Leak, leak
from jteamfp.games.base import Game
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray

_ROUNDING = 1e-6  # of a sum of a few entries in float32, as a share of the largest


class Imbalance(NamedTuple):
    """Two teams whose potentials don't cancel, and a cycle of one site's loads that shows it."""

    row_team: int
    column_team: int
    site: int
    leak: Leak


def imbalance(potentials: Potentials, teams: Iterable[int]) -> Imbalance | None:
    """Return a pair among `teams` whose potentials don't cancel, or None."""
    if is_traced(potentials):
        raise ValueError(
            "whether a game is zero-sum depends on its values; ask outside jit, vmap and grad"
        )
    for first, second in itertools.combinations(teams, 2):
        tables = []
        if (first, second) in potentials:
            tables.append(_by_free_site(np.asarray(potentials[first, second])))
        if (second, first) in potentials:
            tables.append(_by_free_site(np.asarray(potentials[second, first]).swapaxes(1, 2)))
        for site, at_site in enumerate(zip(*tables)):
            rows, columns = at_site[0].shape
            found = leak(at_site, np.ones(rows, bool), np.ones(columns, bool))
            if found is not None:
                return Imbalance(first, second, site, found)
    return None


def may_leak(potentials: Potentials) -> AnyArray | bool:
    """Return whether two teams' tables may fail to cancel: a rough test that works under jit."""
    found: AnyArray | bool = False
    for teams, table in potentials.items():
        if len(teams) == 1:
            continue
        tables = [_by_free_site(table)]
        if teams[::-1] in potentials:
            tables.append(_by_free_site(potentials[teams[::-1]].swapaxes(1, 2)))
        found, _ = scan(_or_site_leaks, found, tables)
    return found


def _or_site_leaks(found: AnyArray | bool, tables: list[AnyArray]) -> tuple[AnyArray, None]:
    """Return whether a leak was found before, or one site's tables have a cycle that isn't 0."""
    total = functools.reduce(operator.add, tables)
    cycles = total - total[:1] - total[:, :1] + total[0, 0]
    xp = namespace(tables)
    rounding = _ROUNDING * xp.abs(tables[0]).max()
    return found | (xp.abs(cycles).max() > rounding), None


def _by_free_site(table: AnyArray) -> AnyArray:
    """Return `[site, load, load]` for the sites at which a pair's tables must cancel."""
    if len(table) == 1:
        return table[:0]  # nobody can move
    if len(table) == 2:
        both_sites = table[0] + table[1, ::-1, ::-1]
        return both_sites[None]
    return table


def witness(players: Game, potentials: Potentials) -> str:
    """Return, in words, what shows that the game isn't zero-sum; "" if it is."""
    found = imbalance(potentials, range(len(players.actions)))
    if found is None:
        return ""
    site = players.action_names[0][found.site]
    row_team = players.team_names[found.row_team]
    column_team = players.team_names[found.column_team]
    cycle = found.leak
    return (
        f"at the site {site!r}, raising the load of {row_team!r} from {cycle.first_row} to "
        f"{cycle.row} changes the two teams' summed potential by {cycle.size:.6g} more if the load "
        f"of {column_team!r} is {cycle.column} than if it is {cycle.first_column}"
    )
