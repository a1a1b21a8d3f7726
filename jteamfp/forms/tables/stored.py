"""How a `TeamGame` is stored. A Markov game stores its potentials and its masks in the same way."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from jteamfp.forms.tables.factored import LowRank, Table
from jteamfp.forms.tables.game import TeamGame, masks_of_penalties
from jteamfp.forms.tables.higher import higher_keys
from jteamfp.games.allowed import Allowed
from jteamfp.games.crowds import Crowd, Member, is_crowded
from jteamfp.numerics.types import Json
from jteamfp.seam.form import Decode, Encode, StoredForm

# The first version of the game file that holds each of these.
_VERSION_WITH_CROWDS_AND_FACTORS = 2
VERSION_WITH_MASKS = 3
_VERSION_WITH_HIGHER_TABLES = 3


def write_potentials(potentials: Mapping[tuple[int, ...], Table], encode: Encode) -> list[Json]:
    """Return the document's "potentials": an object for each table, sorted by its teams."""
    entries = []
    for teams in sorted(potentials):
        table = potentials[teams]
        entry: Json = {"teams": teams}
        if isinstance(table, LowRank):
            entry["left"] = encode(np.asarray(table.left))
            entry["right"] = encode(np.asarray(table.right))
        else:
            entry["table"] = encode(np.asarray(table))
        entries.append(entry)
    return entries


def read_potentials(document: Json, decode: Decode) -> dict[tuple[int, ...], Table]:
    """Return a document's tables as `from_potentials` takes them, which is what checks them."""
    potentials: dict[tuple[int, ...], Table] = {}
    for entry in document["potentials"]:
        teams = tuple(entry["teams"])
        if teams in potentials:
            raise ValueError('"potentials" lists the same teams twice; keep one table for them')
        if "left" in entry:
            potentials[teams] = LowRank(decode(entry["left"]), decode(entry["right"]))
        else:
            potentials[teams] = decode(entry["table"])
    return potentials


def masks_to_store(
    allowed: Allowed | None, find_again: Callable[[], Allowed | None]
) -> Allowed | None:
    """Return a game's masks if they belong in its file, and else None.

    Masks that came only from penalties are left out if loading will find the same ones, as
    `find_again` does. It may not, where the tables have been scaled or replaced since.
    """
    if allowed is None or allowed.explicit:
        return allowed
    found = find_again()
    if found is not None and all(map(np.array_equal, allowed, found)):
        return None
    return allowed


def _stored_masks(game: TeamGame) -> Allowed | None:
    return masks_to_store(game.allowed, lambda: masks_of_penalties(game))


def write_masks(allowed: Allowed | None, encode: Encode) -> dict[str, Json]:
    """Return the document's "allowed" entry, with a mask for each team, or no entry at all."""
    if allowed is None:
        return {}
    return {"allowed": [encode(np.asarray(mask)) for mask in allowed]}


def read_masks(document: Json, decode: Decode) -> list[np.ndarray | None] | None:
    """Return a document's masks as `allowed=` takes them, or None if it has none."""
    entries = document.get("allowed")
    if entries is None:
        return None
    if not isinstance(entries, list | np.ndarray):
        raise ValueError('"allowed" must be a list, with a mask or null for each team')
    masks: list[np.ndarray | None] = []
    for team, entry in enumerate(entries):
        if entry is None:
            masks.append(None)
        else:
            masks.append(_as_booleans(decode(entry), team))
    return masks


def _as_booleans(stored: Json, team: int) -> np.ndarray:
    """Return a stored mask as booleans. A result holds it as ones and zeros."""
    fault = f'the mask of team {team} in "allowed" must be a table of true and false'
    try:
        mask = np.asarray(stored)
    except ValueError:
        raise ValueError(fault) from None
    if mask.dtype.kind not in "biuf" or not np.isin(mask, [0, 1]).all():
        raise ValueError(fault)
    return mask.astype(bool)


def _write_members(team: Sequence[Member]) -> list[Json]:
    members: list[Json] = []
    for member in team:
        if isinstance(member, Crowd):
            members.append({"agents": member.agents, "actions": member.actions})
        else:
            members.append(member)
    return members


def _read_members(team: Json) -> Json:
    """Return a team's list with its crowds made. What is no list is left for the game to refuse."""
    if not isinstance(team, list):
        return team
    members = []
    for member in team:
        if isinstance(member, dict):
            member = Crowd(**member)
        members.append(member)
    return members


def write_actions(actions: Sequence[Sequence[Member]]) -> list[Json]:
    """Return the document's "actions": for each team, its agents' numbers and its crowds."""
    return [_write_members(team) for team in actions]


def read_actions(document: Json) -> Json:
    """Return a document's teams as a game's constructor takes them, which is what checks them."""
    actions = document["actions"]
    if not isinstance(actions, list):
        return actions
    return [_read_members(team) for team in actions]


def _write(game: TeamGame, encode: Encode) -> dict[str, Json]:
    return {
        "actions": write_actions(game.actions),
        "potentials": write_potentials(game.potentials, encode),
        **write_masks(_stored_masks(game), encode),
    }


def _read(document: Json, decode: Decode, **names: Json) -> TeamGame:
    actions = read_actions(document)
    potentials = read_potentials(document, decode)
    masks = read_masks(document, decode)
    return TeamGame.from_potentials(actions, potentials, allowed=masks, **names)


def _has_crowds_or_factors(game: TeamGame) -> bool:
    has_crowd = any(is_crowded(team) for team in game.actions)
    has_factors = any(isinstance(table, LowRank) for table in game.potentials.values())
    return has_crowd or has_factors


def _version(game: TeamGame) -> int:
    if higher_keys(game.potentials):
        return _VERSION_WITH_HIGHER_TABLES
    if _stored_masks(game) is not None:
        return VERSION_WITH_MASKS
    if _has_crowds_or_factors(game):
        return _VERSION_WITH_CROWDS_AND_FACTORS
    return 1


def _beyond_tables(game: TeamGame) -> str | None:
    """Return what a plain table of payoffs can't hold of the game; None if it holds it all."""
    if _has_crowds_or_factors(game):
        return "a Crowd or a LowRank table"
    if _stored_masks(game) is not None:
        return "a mask of allowed actions"
    return None


STORED = StoredForm(
    write=_write,
    read=_read,
    keys=["potentials", "allowed"],
    version=_version,
    beyond_tables=_beyond_tables,
)
