"""Which columns of a long table hold actions, which hold payoffs, and which are spare."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from jteamfp.files.players import Teams, payoffs_fit
from jteamfp.files.tables import headings
from jteamfp.files.tables.cells import is_payoff
from jteamfp.files.tables.columns import Column
from jteamfp.files.tables.sheet import filled_on, has_every_combination, is_product
from jteamfp.numerics.indexing import ceil_divide


class Roles(NamedTuple):
    """The columns of actions, one for each player, and the columns of payoffs."""

    actions: list[Column]
    payoffs: list[Column]

    def played(self) -> list[Sequence[str]]:
        """Return `[player][row]`: the actions, with merged cells filled in if they seem to be."""
        return played_in(self.actions)

    def owners(self) -> list[int | None]:
        """Return the player that each payoff's heading names, or None for it."""
        agents = [column.heading for column in self.actions]
        return headings.find_owners(agents, [column.heading for column in self.payoffs])

    def names_each_player(self) -> bool:
        """Return whether each player is named by the heading of exactly one payoff."""
        players = set(range(len(self.actions)))
        return len(self.payoffs) == len(players) and set(self.owners()) == players

    def names_payoffs(self) -> bool:
        """Return whether every payoff's heading says that it is one, or whose it is."""
        are_named = all(headings.names_payoff(column.heading) for column in self.payoffs)
        return are_named or self.names_each_player()

    def payoffs_by_player(self) -> list[Column]:
        """Return the payoffs in the players' order, if the headings give one."""
        if not self.names_each_player():
            return self.payoffs
        by_owner = dict(zip(self.owners(), self.payoffs))
        return [by_owner[player] for player in range(len(self.actions))]


def played_in(columns: Sequence[Column]) -> list[Sequence[str]]:
    """Return `[column][row]`, with merged cells filled in where that gives each profile once."""
    as_written = [column.cells for column in columns]
    if all(all(cells) for cells in as_written):
        return as_written
    merged: list[Sequence[str]] = [filled_on(cells) for cells in as_written]
    if is_product(merged):
        return merged
    return as_written


def roles_of_chosen(columns: list[Column], teams: Teams | None) -> Roles:
    """Return the roles of the columns that the user chose, none of which is spare."""
    return _divide(_payoffs_last(columns), teams)


def roles_as_they_stand(columns: list[Column], teams: Teams | None) -> Roles:
    """Return the roles that the columns have if only a margin, an index and notes are spare."""
    return roles_of_chosen(_without_idle(columns), teams)


def settled_roles(columns: list[Column], teams: Teams | None) -> Roles | None:
    """Return the roles if they are beyond doubt, leaving out as few columns as will do."""
    roles = roles_as_they_stand(columns, teams)
    if _are_consistent(roles, teams):
        return roles

    without_sure = _without_spare(columns, headings.SURELY_SPARE)
    roles = roles_as_they_stand(without_sure, teams)
    # Two columns that are merely left over could be two measures of one player's payoff.
    if _are_consistent(roles, teams) and (roles.names_payoffs() or len(roles.payoffs) == 1):
        return roles

    roles = roles_as_they_stand(_without_spare(columns, headings.SPARE), teams)
    if _are_consistent(roles, teams) and roles.names_payoffs():
        return roles
    return _roles_around_named_payoffs(without_sure, teams)


def _without_idle(columns: list[Column]) -> list[Column]:
    """Return the columns without a margin, the rows' own numbers, or notes after the payoffs."""
    named = [column for column in columns if column.is_named_payoff]
    others = [column for column in columns if not column.is_named_payoff]
    # Two columns of actions must be left, and one of payoffs.
    fewest_others = 3
    if named:
        fewest_others = 2

    for column in list(others):
        if len(others) <= fewest_others:
            break
        is_index = column is others[0] and column.never_repeats
        if is_index or not any(column.cells) or _is_note(column, named):
            others.remove(column)
    return [column for column in columns if column in named or column in others]


def _is_note(column: Column, payoffs: list[Column]) -> bool:
    if not payoffs or column.place < payoffs[-1].place or is_payoff(column.cells[0]):
        return False
    return column.variety == 1 or column.never_repeats


def _without_spare(columns: list[Column], spare_words: frozenset[str]) -> list[Column]:
    """Return the columns whose headings have none of these words, nor one word all the way down."""
    named = [column for column in columns if column.is_named_payoff]
    # "total_reward" is the payoff, unless another column is plain "reward".
    payoffs_are_totals = all(column.words & headings.SUMS for column in named)
    kept = []
    for column in columns:
        marks = column.words & spare_words
        if payoffs_are_totals and column in named:
            marks -= headings.SUMS
        is_constant_text = column.variety == 1 and not column.holds_numbers
        if not marks and not is_constant_text:
            kept.append(column)
    return kept


def _payoffs_last(columns: list[Column]) -> list[Column]:
    """Return the columns with the named payoffs at the end, unless other numbers follow them."""
    named = []
    others = []
    for column in columns:
        if column.is_named_payoff:
            named.append(column)
        elif named and is_payoff(column.cells[0]):
            return columns
        else:
            others.append(column)
    return others + named


def _columns_of_teams(columns: list[Column], teams: Teams | None) -> list[Column] | None:
    """Return the columns that `teams=` names by their headings; None unless it names them all."""
    if teams is None:
        return None
    players = list(itertools.chain.from_iterable(teams))
    if not all(isinstance(player, str) for player in players):
        return None
    found = [column for column in columns if column.heading in players]
    if len(found) != len(players):
        return None
    return found


def _divide(columns: list[Column], teams: Teams | None) -> Roles:
    actions = _columns_of_teams(columns, teams)
    if actions is None:
        actions = columns[: _count_players(columns, teams)]
    return Roles(actions, [column for column in columns if column not in actions])


def _count_players(columns: list[Column], teams: Teams | None) -> int:
    """Return how many columns hold actions: by the teams, the headings or the cells, or half."""
    if teams is not None:
        players = sum(len(team) for team in teams)
        return max(0, min(players, len(columns) - 1))

    before_named = len(columns)
    while before_named > 0 and headings.names_payoff(columns[before_named - 1].heading):
        before_named -= 1
    if 0 < before_named < len(columns):
        return before_named

    through_last_text = 0
    for count, column in enumerate(columns[:-1], start=1):
        if not column.holds_numbers:
            through_last_text = count
    if through_last_text > 1:
        return through_last_text
    return ceil_divide(len(columns), 2)


def _are_consistent(roles: Roles, teams: Teams | None) -> bool:
    """Return whether the payoffs are as many as a game needs, and their headings are of a kind."""
    players = len(roles.actions)
    team_count = players
    if teams is not None:
        team_count = len(teams)
    if not players or not payoffs_fit(len(roles.payoffs), players, team_count):
        return False

    owners = [owner for owner in roles.owners() if owner is not None]
    if len(set(owners)) < len(owners):
        return False
    players_words: set[str] = set()
    for column in roles.actions:
        players_words |= column.words
    spare_words = headings.SPARE - players_words
    kinds = set()
    for column in roles.payoffs:
        marks = spare_words & column.words
        is_named = roles.names_each_player() or headings.names_payoff(column.heading)
        kinds.add((is_named, marks))
    return len(kinds) == 1


def _roles_around_named_payoffs(columns: list[Column], teams: Teams | None) -> Roles | None:
    """Return the roles where the headings name the payoffs, and some columns are unknown.

    The first of the other columns must have each profile exactly once. The rest then can't be
    players, and are left out unless they could be payoffs.
    """
    not_spare = _without_spare(columns, headings.SPARE)
    payoffs = [column for column in not_spare if column.is_named_payoff]
    if not payoffs:
        return None
    actions = _columns_of_teams(columns, teams)
    if actions is None:
        players = max(2, len(payoffs))
        if teams is not None:
            players = sum(len(team) for team in teams)
        candidates = [column for column in columns if _could_be_actions(column)]
        actions = candidates[:players]
    roles = Roles(actions, payoffs)
    if len(actions) < 2 or not _are_consistent(roles, teams) or not is_product(roles.played()):
        return None

    all_are_sure = all(headings.surely_names_payoff(column.heading) for column in payoffs)
    if len(payoffs) > 1 and all_are_sure:
        return roles
    for column in not_spare:
        is_unknown = column not in payoffs and column.place > actions[-1].place
        if is_unknown and column.holds_numbers:
            return None
    return roles


def _could_be_actions(column: Column) -> bool:
    return not column.is_named_payoff and column.variety > 1 and not column.never_repeats


def looks_long(columns: list[Column]) -> bool:
    """Return whether a table is surely a long one, though its columns' roles are in doubt.

    It must open with two columns like actions. After them, headings must tell of payoffs, of spare
    columns, or of those two players.
    """
    actions = first_two_like_actions(columns)
    if actions is None:
        return False
    later = [column for column in columns if column.place > actions[-1].place]
    sure_payoffs = [column for column in later if headings.surely_names_payoff(column.heading)]
    if len(sure_payoffs) > 1:
        return True

    are_words = all(column.holds_only_words for column in actions)
    if not are_words and not has_every_combination(played_in(actions)):
        return False
    if any(column.is_named_payoff or column.words & headings.SURELY_SPARE for column in later):
        return True
    names_both = {0, 1}.issubset(Roles(actions, later).owners())
    return names_both and (are_words or len(later) > 2)


def first_two_like_actions(columns: list[Column]) -> list[Column] | None:
    """Return the first two columns that vary and repeat, if no payoff comes before them."""
    found = []
    for column in columns:
        if column.is_named_payoff:
            return None
        if _could_be_actions(column):
            found.append(column)
        elif found:
            return None
        if len(found) == 2:
            return found
    return None
