"""The tables that a user gives to build a game: lined up by their labels, and checked."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from jax.typing import ArrayLike

from jteamfp.forms.tables.factored import (
    LowRank,
    Table,
    checked_low_rank,
    is_factored,
    lined_up_table,
    stored_size,
    table_axes,
)
from jteamfp.forms.tables.higher import higher_keys
from jteamfp.games.checks import MAX_ENTRIES, as_table, check_size, given_shape, is_sequence
from jteamfp.games.crowds import is_crowded, member_sizes
from jteamfp.games.labels import Labels, given_axes
from jteamfp.games.naming import GivenTable, Naming
from jteamfp.games.nested import entries_in_order, lined_up_nested
from jteamfp.games.teams import (
    Actions,
    agents_by_team,
    check_joint_sizes,
    forms_that_fit,
    pairwise_entries,
)
from jteamfp.numerics.types import AnyArray

# Each term of a team's potential, by that team and then the others whose actions it depends on.
Potentials: TypeAlias = dict[tuple[int, ...], Table]
# What a user may pass as a table. Labelled and sparse arrays are welcome too.
TableLike: TypeAlias = ArrayLike | Sequence[object]
GivenPotentials: TypeAlias = Mapping[tuple[int, ...], TableLike | LowRank]

# Two tables are multiples of each other if they are so within this share of their largest entry.
_PROPORTION_TOLERANCE = 1e-6


def check_dense_size(actions: Actions, potentials: GivenPotentials | None = None) -> None:
    """Refuse a game whose tables would be too large.

    A run keeps a table for every pair of teams, unless some of `potentials` are factored, or are
    over three or more teams.
    """
    sizes = check_joint_sizes(actions)
    count = pairwise_entries(sizes)
    higher = higher_keys(potentials or ())
    if potentials and (higher or any(is_factored(table) for table in potentials.values())):
        count = 0
        for teams, table in potentials.items():
            count += stored_size(table, [sizes[team] for team in teams])
    if higher:
        mend = (
            "use tables over fewer teams; or smaller teams; or a jt.Crowd, if teammates are "
            "interchangeable"
        )
        check_size(count, "the game's tables", mend)
    if count > MAX_ENTRIES:  # the advice is worked out only if it is needed
        check_size(count, "the game's tables", forms_that_fit(actions))


def check_keys(potentials: object, team_count: int, *, pairwise: bool = True) -> None:
    """Check that `potentials` maps different teams to tables: one or two, if it is `pairwise`."""
    if not isinstance(potentials, Mapping):
        raise ValueError("potentials must be a dict such as {(0, 1): A, (1, 0): -A.T}")
    for key in potentials:
        if not _is_key(key, team_count):
            raise ValueError(
                f"potentials has the key {key!r}; use (m, l) for two different teams or (m,) for "
                f"one, with teams numbered from 0 to {team_count - 1}, and none named twice"
            )
        if pairwise and len(key) > 2:
            raise ValueError(
                f"potentials has the key {key!r}, but only a TeamGame takes a table over three or "
                "more teams; use (m, l) for two different teams or (m,) for one"
            )


def _is_key(key: object, team_count: int) -> bool:
    if not isinstance(key, tuple) or not key or len(set(key)) != len(key):
        return False
    are_integers = all(isinstance(team, int | np.integer) for team in key)
    return are_integers and min(key) >= 0 and max(key) < team_count


def _axes(naming: Naming, teams: Sequence[int], states: Labels | None) -> list[Labels]:
    """Return the labels along each axis of a table over these teams' joint actions."""
    axes = [naming.teams[team] for team in teams]
    if states is None:
        return axes
    return [states, *axes]


def _state_shape(states: Labels | None) -> tuple[int, ...]:
    if states is None:
        return ()
    return (len(states),)


def _shape_by_member(actions: Actions, teams: Sequence[int]) -> tuple[int, ...]:
    """Return the shape of a table with an axis for each agent, or crowd, of these teams."""
    shape: tuple[int, ...] = ()
    for team in teams:
        shape += member_sizes(actions[team])
    return shape


# Potentials


def potentials_labels(
    naming: Naming, potentials: GivenPotentials, states: Labels | None = None
) -> list[GivenTable]:
    """Return the labels of each table of potentials, for `Naming.read`."""
    tables = []
    for teams, table in potentials.items():
        tables.append(GivenTable(table_axes(table), _axes(naming, teams, states)))
    return tables


def as_potentials(
    naming: Naming, potentials: GivenPotentials, states: Labels | None = None
) -> Potentials:
    """Return the tables of potentials, checked. With `states`, each has a first axis for them."""
    checked = {}
    for key in sorted(potentials):
        teams = tuple(int(team) for team in key)
        checked[teams] = _as_potential(naming, teams, potentials[key], states)
    for teams in checked:
        if len(teams) == 2 and teams < teams[::-1] and teams[::-1] in checked:
            _warn_if_reversed(naming.players.actions, teams, potentials, checked)
    return checked


def _as_potential(
    naming: Naming, teams: tuple[int, ...], given: object, states: Labels | None
) -> Table:
    actions = naming.players.actions
    what = f"potentials[{teams}]"
    axes = _axes(naming, teams, states)
    shape = tuple(len(labels) for labels in axes)
    meaning = ", then ".join(f"team {team}'s joint actions" for team in teams)
    if states is not None:
        meaning = f"states, then {meaning}"
    if any(is_crowded(actions[team]) for team in teams):
        meaning += ", as jt.joint_actions(team) lists them"

    takes_low_rank = states is None and len(teams) == 2
    if takes_low_rank or not is_factored(given):
        given = lined_up_table(given, axes, what)
    if takes_low_rank and isinstance(given, LowRank):
        return checked_low_rank(given, shape, what, meaning)
    by_member = (*_state_shape(states), *_shape_by_member(actions, teams))
    return as_table(given, shape, what, meaning, also=by_member)


def _warn_if_reversed(
    actions: Actions, teams: tuple[int, ...], given: GivenPotentials, checked: Potentials
) -> None:
    """Warn if one table of a pair is the other's `.T`, where that did more than swap the teams."""
    ours = checked[teams]
    theirs = checked[teams[::-1]]
    if not (isinstance(ours, np.ndarray) and isinstance(theirs, np.ndarray)):
        return
    most_axes = max(len(given_shape(given[key])) for key in (teams, teams[::-1]))
    if most_axes <= 2:
        return
    for reversal in _reversals(actions, teams, ours, is_by_agent=most_axes > ours.ndim):
        if _is_multiple(theirs, reversal) and not _is_multiple(theirs, ours.swapaxes(-1, -2)):
            warnings.warn(
                f"potentials[{teams[::-1]}] looks like potentials[{teams}] with all its axes "
                "reversed, as .T does. That swaps the teams, but also reverses the order of the "
                f"agents, or moves the states; reshape the table to {ours.shape}, and use "
                ".swapaxes(-1, -2)",
                stacklevel=4,
            )
            return


def _reversals(
    actions: Actions, teams: tuple[int, ...], table: np.ndarray, is_by_agent: bool
) -> Iterator[np.ndarray]:
    """Yield what reversing a table's axes may have made of it, in the other team's shape."""
    state_shape = table.shape[:-2]
    their_shape = table.swapaxes(-1, -2).shape
    if is_by_agent:
        by_agent = table.reshape(*state_shape, *_shape_by_member(actions, teams))
        yield by_agent.T.reshape(their_shape)
        if state_shape:
            yield np.moveaxis(by_agent.T, -1, 0).reshape(their_shape)  # state by state
    elif table.T.shape == their_shape:
        yield table.T


def _is_multiple(table: np.ndarray, other: np.ndarray) -> bool:
    """Return whether `table` is a constant plus a multiple of `other`, and not just a constant."""
    ours = table - table.mean()
    theirs = other - other.mean()
    if not ours.any() or not theirs.any():
        return False
    multiple = (ours * theirs).sum() / (theirs * theirs).sum()
    misfit = np.abs(ours - multiple * theirs).max()
    return bool(misfit <= _PROPORTION_TOLERANCE * np.abs(ours).max())


# Agents' payoffs


def agent_tables_labels(
    naming: Naming, tables: object, what: str, states: Labels | None = None
) -> list[GivenTable]:
    """Return the labels of a list with a table for each agent, for `Naming.read`."""
    axes = _axes(naming, range(len(naming.teams)), states)
    listed = _one_for_each_agent(naming, tables, what)
    return [GivenTable(table_axes(table), axes) for table in listed]


def _one_for_each_agent(naming: Naming, tables: object, what: str) -> Sequence[object]:
    """Return the agents' tables as a list. If the agents have no names, it goes by position."""
    if naming.has_agent_names and given_axes(tables):
        tables = entries_in_order(tables, Labels(naming.players.agent_names, ["agent"]), what)
    count = agents_by_team(naming.players.actions)[-1].stop
    if not is_sequence(tables) or len(tables) != count:
        raise ValueError(f"{what} must be a list of {count} arrays, one for each agent")
    return tables


def as_agent_tables(
    naming: Naming, tables: object, what: str, states: Labels | None = None
) -> list[AnyArray]:
    """Return `[a_0, ..., a_last]` for each agent: its checked table, with an axis for each team.

    With `states`, each table has a first axis for them.
    """
    actions = naming.players.actions
    teams = range(len(actions))
    listed = _one_for_each_agent(naming, tables, what)
    by_team = (*_state_shape(states), *check_joint_sizes(actions))
    check_size(len(listed) * math.prod(by_team), f"the {what}", "give potentials alone")

    axes = _axes(naming, teams, states)
    by_agent = (*_state_shape(states), *_shape_by_member(actions, teams))
    meaning = "one axis an agent" if states is None else "states, then one axis an agent"
    checked = []
    for agent, table in enumerate(listed):
        name = f"{what}[{agent}]"
        in_order = lined_up_nested(table, axes, name)
        array = as_table(in_order, by_agent, name, meaning, also=by_team)
        checked.append(array.reshape(by_team))
    return checked
