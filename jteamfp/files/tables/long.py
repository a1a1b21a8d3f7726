"""A row for each profile: a column of actions for each player, and then the payoffs."""

import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from jteamfp.files.players import Teams, check_teams, game_of_players, group_players
from jteamfp.files.tables import headings
from jteamfp.files.tables.columns import (
    Column,
    LongTable,
    as_long_table,
    check_chosen,
    choose_columns,
)
from jteamfp.files.tables.numbers import read_numbers
from jteamfp.files.tables.roles import (
    Roles,
    first_two_like_actions,
    looks_long,
    played_in,
    roles_as_they_stand,
    roles_of_chosen,
    settled_roles,
)
from jteamfp.files.tables.sheet import (
    Fit,
    Reading,
    Row,
    Sheet,
    count_combinations,
    distinct,
    has_every_combination,
    is_product,
)
from jteamfp.files.text import LineError, number
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.teams import agents_by_team

_FEWEST_PROFILES = 4  # two players with two actions each
_IF_LONG = "if it is a row for each profile"


def recognise(sheet: Sheet, told: bool) -> Reading | None:
    """Return this reading if the table could be profiles. `told` says that the user asked for it.

    Where it is a long table, but its columns' roles are in doubt, the reading asks for `columns=`.
    """
    if sheet.teams is not None:
        check_teams(sheet.teams)
    if sheet.columns is not None:
        check_chosen(sheet.columns)
    table = as_long_table(sheet.rows, told, sheet.columns)
    if table is None:
        return None
    teams = _teams(sheet)
    if sheet.columns is not None:
        roles = roles_of_chosen(choose_columns(table, sheet.columns), teams)
        return _reading(Fit.SURE, sheet, table, roles)

    settled = settled_roles(table.columns, teams)
    if settled is not None and told:
        return _reading(Fit.SURE, sheet, table, settled)
    standing = roles_as_they_stand(table.columns, teams)
    refusal = functools.partial(_ask_for_columns, table, standing)
    if told:
        return Reading(Fit.SURE, refusal)
    if not _agrees_with_actions(settled or standing, sheet):
        return None

    if settled is None:
        if looks_long(table.columns) or _fit(standing) is Fit.SURE:
            return Reading(Fit.SURE, refusal)
    else:
        fit = _fit(settled)
        if settled != standing:
            fit = _fit_without_spare_columns(settled, table)
        if fit is not None:
            return _reading(fit, sheet, table, settled)
    if _fit(standing) is None and not _opens_with_profiles(table):
        return None
    return Reading(Fit.POSSIBLE, refusal, advice=f"{_IF_LONG}, {table.request()}")


def _teams(sheet: Sheet) -> Teams | None:
    """Return `teams=`, or else the teams that `actions=` makes of the players in their order."""
    if sheet.teams is None and sheet.actions is not None:
        return [list(team) for team in agents_by_team(sheet.actions)]
    return sheet.teams


def _agrees_with_actions(roles: Roles, sheet: Sheet) -> bool:
    if sheet.actions is None:
        return True
    counts = [len(set(own)) for own in roles.played()]
    return counts == list(itertools.chain.from_iterable(sheet.actions))


def _names(columns: Sequence[Column]) -> list[str | int]:
    return [column.name for column in columns]


def _reading(fit: Fit, sheet: Sheet, table: LongTable, roles: Roles) -> Reading:
    used = roles.actions + roles.payoffs
    left_out = [column.heading for column in table.columns if column.heading and column not in used]
    advice = f"{_IF_LONG}, pass layout='long' (--layout)"
    if table.has_header:
        advice = (
            f"{_IF_LONG}, with the payoffs {_names(roles.payoffs)!r:.200}, pass layout='long' "
            f"(--layout); for other payoffs, {table.request()}"
        )
    return Reading(fit, functools.partial(_game, sheet, table, roles), advice, left_out)


def _ask_for_columns(table: LongTable, standing: Roles) -> TeamGame:
    """Raise the error for a long table whose columns' roles are in doubt."""
    cause = (
        "this has a row for each profile, but it isn't clear which columns hold the actions and "
        f"which the payoffs; {table.request()}"
    )
    players = standing.actions
    if len(players) > max(2, len(standing.payoffs)) and has_every_combination(standing.played()):
        cause += (
            f". If {_names(players)!r:.200} are all players, and the payoffs are their teams', "
            "pass teams= (--teams)"
        )
    raise LineError(table.first_line, cause)


def _opens_with_profiles(table: LongTable) -> bool:
    """Return whether the first two columns are so like actions that a warning is due."""
    actions = first_two_like_actions(table.columns)
    if actions is None or actions[-1] is table.columns[-1]:
        return False
    if all(column.holds_only_words for column in actions):
        return True
    has_row_labels = table.columns[0].holds_only_words and any(table.columns[0].cells)
    if not table.has_header or (has_row_labels and table.columns[0] not in actions):
        return False
    return has_every_combination(played_in(actions))


def _fit(roles: Roles) -> Fit | None:
    """Return how surely columns with these roles are a long table; None if they aren't one."""
    players = len(roles.actions)
    payoffs = len(roles.payoffs)
    if players < 2 or not 1 <= payoffs <= players:
        return None
    played = roles.played()
    if any(len(set(own)) == len(own) for own in played):
        return None
    if _headings_say_long(roles):
        return Fit.SURE
    if payoffs not in (1, players):
        return None

    are_words = all(column.holds_only_words for column in roles.actions)
    if are_words and (payoffs == 1 or roles.names_each_player()):
        return Fit.SURE
    # The rows of a matrix with a column of labels for each agent come once each, in C order.
    profiles = list(zip(*played))
    if are_words and not is_product(played):
        return Fit.SURE
    if not _FEWEST_PROFILES <= count_combinations(played) == len(set(profiles)):
        return None
    actions = [distinct(own) for own in played]
    in_c_order = list(itertools.product(*actions))
    if are_words and profiles != in_c_order:
        return Fit.SURE
    return Fit.POSSIBLE


def _headings_say_long(roles: Roles) -> bool:
    """Return whether the payoffs are headed as such, or each holds its player's whole name."""
    if any(headings.names_payoff(column.heading) for column in roles.actions):
        return False
    if all(headings.names_payoff(column.heading) for column in roles.payoffs):
        return True
    if len(roles.payoffs) != len(roles.actions):
        return False
    for player, payoff in zip(roles.actions, roles.payoffs_by_player()):
        if not player.heading or player.heading not in re.split(r"[\W_]+", payoff.heading):
            return False
    return True


def _fit_without_spare_columns(roles: Roles, table: LongTable) -> Fit | None:
    """Return the fit of roles that leave columns out, which takes more proof."""
    if len(roles.actions) < 2 or any(column.never_repeats for column in roles.actions):
        return None
    if not looks_long(table.columns) and not has_every_combination(roles.played()):
        return None
    if roles.names_payoffs():
        return Fit.SURE
    return Fit.LIKELY


def _game(sheet: Sheet, table: LongTable, roles: Roles) -> TeamGame:
    names = []
    for player, column in enumerate(roles.actions, start=1):
        names.append(column.heading or f"Player {player}")
    played = [_in_one_spelling(own) for own in roles.played()]
    actions = [_actions_in(own) for own in played]
    _check_profiles(sheet, table, names, played, actions)

    rows = []
    payoffs = zip(*[column.cells for column in roles.payoffs_by_player()])
    for line, cells in zip(table.lines, payoffs):
        rows.append(Row(line, list(cells)))
    if not rows:
        raise LineError(table.first_line, f"no column is left for the payoffs; {table.request()}")
    values = read_numbers(rows, sheet).reshape(len(rows), -1)

    counts = [len(own) for own in actions]
    profile_of_row = _number_profiles(played, actions)
    repeats = np.bincount(profile_of_row)
    tables = []
    for column_of_values in values.T:
        means = np.bincount(profile_of_row, weights=column_of_values) / repeats
        tables.append(means.reshape(counts))
    if len(repeats) < len(rows):
        sheet.doubts.append(
            f"{len(rows):,} rows hold {len(repeats):,} profiles, so those that repeat one were "
            "averaged, with equal weights"
        )

    groups = group_players(_teams(sheet), names)
    if len(tables) == 1:
        _doubt_lone_payoff(sheet, roles, groups)
    elif sheet.columns is None:
        _doubt_unlike_payoffs(sheet, table, roles)
    return game_of_players(tables, groups, names, actions)


def _in_one_spelling(played: Sequence[str]) -> Sequence[str]:
    """Return a player's cells, with each action encoded as it is where it first comes.

    Unicode has "é" as one character, and as "e" with an accent. A file may mix the two.
    """
    first_spellings: dict[str, str] = {}
    spelling_of = {}
    for label in distinct(played):
        composed = unicodedata.normalize("NFC", label)
        spelling_of[label] = first_spellings.setdefault(composed, label)
    return [spelling_of[label] for label in played]


def _actions_in(played: Sequence[str]) -> list[str]:
    """Return a player's actions: by size if they are all numbers, and else as they first come."""
    labels = distinct(played)
    sized = []
    for label in labels:
        size = number(label)
        if size is None:
            return labels
        sized.append((size, label))
    return [label for _, label in sorted(sized)]


def _check_profiles(
    sheet: Sheet,
    table: LongTable,
    names: list[str],
    played: list[Sequence[str]],
    actions: list[list[str]],
) -> None:
    """Refuse a row without an action, and a profile without a row."""
    for name, own in zip(names, played):
        if "" in own:
            line = table.lines[own.index("")]
            raise LineError(line, f"{name!r:.40} has no action here; fill in the cell")

    profiles = set(zip(*played))
    if len(profiles) == math.prod(len(own) for own in actions):
        return
    missing = next(one for one in itertools.product(*actions) if one not in profiles)
    shown = ", ".join(f"{name!r:.40}: {action!r:.40}" for name, action in zip(names, missing))
    cause = f"no row has the profile ({shown}); add it, or correct a mistyped action"
    if len(names) > 2 and sheet.columns is None:
        cause += f". If one of these columns is no player, {table.request()}"
    raise LineError(table.lines[-1], cause)


def _number_profiles(played: list[Sequence[str]], actions: list[list[str]]) -> np.ndarray:
    """Return `[row]`: the number of each row's profile, in C order."""
    profiles = np.zeros(len(played[0]), dtype=np.int64)
    for own, labels in zip(played, actions):
        number_of = {label: action for action, label in enumerate(labels)}
        chosen = np.array([number_of[label] for label in own])
        profiles = profiles * len(labels) + chosen
    return profiles


def _doubt_lone_payoff(sheet: Sheet, roles: Roles, groups: list[list[int]]) -> None:
    """Warn where the only payoff, which is the first team's, is headed as the second team's."""
    owner = roles.owners()[0]
    if len(groups) != 2 or owner not in groups[1] or not roles.payoffs[0].is_named_payoff:
        return
    swapped = []
    for group in reversed(groups):
        swapped.append([roles.actions[player].heading for player in group])
    sheet.doubts.append(
        f"{roles.payoffs[0].heading!r:.40} was read as what the second team pays the first; if it "
        "is the second team's own payoff, put that team first with "
        f"teams={swapped!r:.200} (--teams)"
    )


def _doubt_unlike_payoffs(sheet: Sheet, table: LongTable, roles: Roles) -> None:
    """Warn where the payoffs' headings share nothing, and so may be measures of different kinds."""
    if not table.has_header or len(roles.payoffs) < 2 or roles.names_each_player():
        return
    if set.intersection(*[column.words for column in roles.payoffs]):
        return
    if all(headings.surely_names_payoff(column.heading) for column in roles.payoffs):
        return
    sheet.doubts.append(
        f"{_names(roles.payoffs)!r:.200} were read as different players' payoffs; "
        f"if they aren't, {table.request()}"
    )
