"""A small site game, written out over its crowds' vectors of counts."""

import functools
import operator

import numpy as np

from jteamfp.forms.sites.prices import Potentials
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import check_dense_size
from jteamfp.games.base import Game, names_of
from jteamfp.games.crowds import Crowd, joint_actions
from jteamfp.games.teams import Actions
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray


def crowds_of(teams: Actions) -> list[Crowd]:
    """Return the one crowd of each team."""
    return [crowd for (crowd,) in teams if isinstance(crowd, Crowd)]


def listed_game(players: Game, potentials: Potentials, what: str) -> TeamGame:
    """Return the game as a `TeamGame`. `what` names what needs it, for the error if too large."""
    try:
        check_dense_size(players.actions)
    except ValueError as error:
        cause, _, _ = str(error).partition(";")
        raise ValueError(
            f"{what} needs every allocation of the agents listed, but {cause}; use fewer agents "
            "or sites"
        ) from None

    allocations = [joint_actions(team) for team in players.actions]
    tables = {}
    for teams, table in potentials.items():
        total = 0.0
        for site, at_site in enumerate(table):
            loads = [allocations[team][:, site] for team in teams]
            total = total + at_site[np.ix_(*loads)]
        tables[teams] = total
    return TeamGame.from_potentials(players.actions, tables, **names_of(players))


def potentials_of(crowd: Crowd, prices: np.ndarray) -> np.ndarray:
    """Return `[..., joint action]`: each allocation's worth, at `prices[..., site, count]`."""
    allocations = joint_actions([crowd])
    by_site = (prices[..., site, loads] for site, loads in enumerate(allocations.T))
    return functools.reduce(operator.add, by_site)


def marginals_of(crowd: Crowd, law: AnyArray) -> AnyArray:
    """Return `[site, count]`: the law of each site's load, given a law over the allocations."""
    allocations = joint_actions([crowd])
    sites = np.broadcast_to(np.arange(crowd.actions), allocations.shape)
    marginals = namespace(law).zeros((crowd.actions, crowd.agents + 1))
    if isinstance(marginals, np.ndarray):
        np.add.at(marginals, (sites, allocations), np.asarray(law)[:, None])
        return marginals
    return marginals.at[sites, allocations].add(law[:, None])


def law_like(crowd: Crowd, marginals: np.ndarray) -> np.ndarray:
    """Return `[..., joint action]`: the law of independent loads, given that they add up.

    Marginals don't fix a law over allocations. This one stands in where a search needs a start.
    """
    logs = potentials_of(crowd, np.log(np.maximum(marginals, np.finfo(float).tiny)))
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
