"""Games between crowds that spread over many sites."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.forms.sites.game import SiteGame
from jteamfp.forms.sites.given import MAX_AGENTS, check_sizes
from jteamfp.games.checks import as_array, real_number, whole_number
from jteamfp.games.crowds import MAX_ACTIONS, Crowd
from jteamfp.games.labels import lined_up
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray, Real

_BOTH_TABLES = [(0, 1), (1, 0)]


def blotto_by_site(crowd: Crowd, field_names: Sequence[str], values: ArrayLike) -> SiteGame:
    """Return Blotto between two such crowds, in which each field is worth its entry of `values`."""
    teams = ((crowd,), (crowd,))
    check_sizes(teams, _BOTH_TABLES)
    loads = np.arange(crowd.agents + 1)
    outcomes = np.sign(loads[:, None] - loads[None, :])
    table = _as_values(values, field_names, "fields")[:, None, None] * outcomes[None]
    return _duel(teams, table, field_names)


def patrol(
    *,
    guards: int = 40,
    intruders: int = 25,
    sites: int = 12,
    catch: Real = 0.5,
    values: ArrayLike | None = None,
) -> SiteGame:
    """Guards spread over sites of unequal value, and intruders try to get past them.

    Each guard at a site catches each intruder there with the probability `catch`. The guards lose a
    site's value to the intruders if at least one gets past them all.

    `values` is one number, or one for each site. By default they rise evenly from 1 to 2. A Series
    or a DataArray is lined up by its labels, which are "site 1", "site 2" and so on.

    >>> game = jt.catalog.patrol(guards=1, intruders=1, sites=2, catch=1.0, values=[1, 2])
    >>> jt.solve(game).strategies[0][:, 1].round(4).tolist()  # the chance that a site is guarded
    [0.3333, 0.6667]
    """
    sites = whole_number(sites, "sites", 1, MAX_ACTIONS)
    guards = whole_number(guards, "guards", 1, MAX_AGENTS)
    intruders = whole_number(intruders, "intruders", 1, MAX_AGENTS)
    teams = ((Crowd(agents=guards, actions=sites),), (Crowd(agents=intruders, actions=sites),))
    check_sizes(teams, _BOTH_TABLES)
    names = [f"site {site + 1}" for site in range(sites)]
    if values is None:
        values = np.linspace(1, 2, sites)

    gets_past = _powers(1 - real_number(catch, "catch", most=1), guards)  # [guards]
    all_are_caught = _powers(1 - gets_past, intruders)  # [guards, intruders]
    table = _as_values(values, names, "sites")[:, None, None] * (all_are_caught[None] - 1)
    return _duel(teams, table, names, team_names=["guards", "intruders"])


def _powers(base: Real, most: int) -> AnyArray:
    """Return `[..., k]`: `base` to each power from 0 to `most`, with finite derivatives at 0."""
    xp = namespace(base)
    repeated = xp.repeat(xp.asarray(base)[..., None], most + 1, axis=-1)
    is_first = np.broadcast_to(np.arange(most + 1) == 0, repeated.shape)
    factors = xp.where(is_first, 1, repeated)
    return xp.cumprod(factors, axis=-1)


def _as_values(values: ArrayLike, names: Sequence[str], parameter: str) -> AnyArray:
    """Return `[site]`: each site's checked value. `parameter` is the one that counts the sites."""
    checked = as_array(lined_up(values, [names], "values"), "values")
    if checked.shape not in ((), (len(names),)):
        raise ValueError(
            f"values has shape {checked.shape}, but must be one number or one for each of the "
            f"{len(names)} {parameter}; set {parameter}= to match"
        )
    return namespace(checked).broadcast_to(checked, (len(names),))


def _duel(
    teams: Sequence[Sequence[Crowd]],
    table: AnyArray,
    site_names: Sequence[str],
    team_names: Sequence[str] | None = None,
) -> SiteGame:
    """Return the game in which team 1 pays `table[site, team 0's load, its own]` to team 0."""
    return SiteGame.from_potentials(
        teams,
        {(0, 1): table, (1, 0): -table.swapaxes(1, 2)},
        team_names=team_names,
        action_names=[site_names, site_names],
    )
