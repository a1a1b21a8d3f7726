"""The repeated game between teams, with tables over their joint actions."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jteamfp.forms.tables.balance import Leak, leak
from jteamfp.forms.tables.constant_sum import change_of_sum
from jteamfp.forms.tables.factored import as_term
from jteamfp.forms.tables.given import (
    GivenPotentials,
    Potentials,
    TableLike,
    agent_tables_labels,
    as_agent_tables,
    as_potentials,
    check_dense_size,
    check_keys,
    potentials_labels,
)
from jteamfp.forms.tables.higher import higher_keys
from jteamfp.forms.tables.potentials import find_potentials
from jteamfp.forms.tables.witnesses import move_name
from jteamfp.games.allowed import Allowed, GivenMasks, as_allowed, known_masks
from jteamfp.games.base import Game, names_of
from jteamfp.games.crowds import Member
from jteamfp.games.names import ActionNames, AgentNames, Names
from jteamfp.games.naming import Naming
from jteamfp.games.penalties import with_penalties_masked
from jteamfp.games.teams import Actions, as_actions
from jteamfp.numerics.pytree import is_traced, pytree


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class TeamGame(Game):
    """A repeated game in which team m has the potential sum over l of phi[m, l][a_m, a_l].

    A potential may also have terms over three or more teams, such as phi[m, l, k][a_m, a_l, a_k].
    Such a game runs, but the paper's theorem doesn't cover it.

    Build one with `from_potentials` or `from_payoffs`. It is a pytree whose leaves are the tables
    in `potentials`, and any masks. A team's joint action is one integer, in C order.

    `allowed` is None if nothing is forbidden. Otherwise `allowed[m]` says, for each joint action of
    team m, whether the team may take it.

    >>> match = np.eye(2)
    >>> game = jt.TeamGame.from_potentials([[2], [2]], {(0, 1): match, (1, 0): 1 - match})
    >>> game.joint_sizes, game.zero_sum
    ((2, 2), True)
    """

    potentials: Potentials
    allowed: Allowed | None = None

    @classmethod
    def from_potentials(
        cls,
        actions: Sequence[Sequence[Member]],
        potentials: GivenPotentials,
        *,
        allowed: GivenMasks = None,
        team_names: Names = None,
        agent_names: AgentNames = None,
        action_names: ActionNames = None,
    ) -> "TeamGame":
        """Build a game from its teams' potentials.

        Args:
            actions: for each team, the number of actions of each agent, or a `Crowd` for several.
            potentials: `{(m, l): table}` is team m's potential against team l, with m's
                `joint_actions` as rows. It may be a plain, labelled or sparse array, or a
                `LowRank`. `{(m,): vector}` is a term of m's own actions. A longer key, such as
                `(m, l, k)`, is a term of m's potential with an axis for each of those teams, in
                that order. What is left out is zero.
            allowed: for each team, a mask that is true at the joint actions that it may take, or
                None for all. An action with a huge penalty is forbidden too.
            team_names: a name for each team.
            agent_names: a name for each agent or crowd.
            action_names: a list of names for each agent or crowd. By default they are the tables'
                labels, or numbers.

        >>> table = np.array([[3, -1], [-2, 1], [-1e9, -2e9]])
        >>> game = jt.TeamGame.from_potentials([[3], [2]], {(0, 1): table, (1, 0): -table.T})
        >>> game.allowed[0].tolist()
        [True, True, False]
        """
        teams = as_actions(actions)
        check_keys(potentials, len(teams), pairwise=False)
        check_dense_size(teams, potentials)
        naming = Naming(teams, team_names, agent_names, action_names)
        naming.read(potentials_labels(naming, potentials))
        tables = as_potentials(naming, potentials)
        masks = as_allowed(naming.players, allowed, team_labels=naming.teams)
        if not is_traced((tables, masks)):
            masks = _with_penalties_masked(masks, teams, tables)
        return cls(actions=teams, **names_of(naming.players), potentials=tables, allowed=masks)

    @classmethod
    def from_payoffs(
        cls,
        actions: Sequence[Sequence[int]],
        payoffs: Sequence[TableLike],
        *,
        allowed: GivenMasks = None,
        team_names: Names = None,
        agent_names: AgentNames = None,
        action_names: ActionNames = None,
    ) -> "TeamGame":
        """Build a game from agents' payoffs: an array for each agent, with an axis for each agent.

        Where a team's agents share a payoff, that is its potential. Otherwise the term that the
        team can't influence is taken from the mean of their payoffs. Raises a ValueError with a
        witness if a team has no potential. A team gets a table for each other team if its potential
        is a sum of those, and otherwise one table over all the teams that it depends on. The
        options are those of `from_potentials`.

        >>> pennies = np.array([[1, -1], [-1, 1]])
        >>> jt.TeamGame.from_payoffs([[2], [2]], [pennies, -pennies]).zero_sum
        True
        """
        teams = as_actions(actions, "from_payoffs")
        check_dense_size(teams)
        naming = Naming(teams, team_names, agent_names, action_names)
        if is_traced((payoffs, allowed)):
            raise ValueError(
                "from_payoffs must see the payoffs' values; under jit or grad use from_potentials"
            )
        naming.read(agent_tables_labels(naming, payoffs, "payoffs"))
        tables = [np.asarray(table) for table in as_agent_tables(naming, payoffs, "payoffs")]
        masks = as_allowed(naming.players, allowed, team_labels=naming.teams)
        found = find_potentials(naming.players, tables, masks)
        names = names_of(naming.players)
        return cls.from_potentials(teams, found.potentials, allowed=found.allowed, **names)

    @property
    def zero_sum(self) -> bool:
        """Whether each phi[m, l] + phi[l, m].T vanishes without its row and column means.

        With a table over three or more teams, it is whether all potentials sum to a constant. Only
        allowed joint actions count.
        """
        return zero_sum_witness(self) == ""


def _with_penalties_masked(
    allowed: Allowed | None, actions: Actions, potentials: Potentials
) -> Allowed | None:
    terms = [as_term(teams, table) for teams, table in potentials.items()]
    return with_penalties_masked(allowed, actions, terms)


def masks_of_penalties(game: TeamGame) -> Allowed | None:
    """Return the masks that the game would have if it were built from its tables alone."""
    return _with_penalties_masked(None, game.actions, game.potentials)


class Imbalance(NamedTuple):
    """Two teams whose potentials don't cancel, and a cycle that shows it."""

    row_team: int
    column_team: int
    leak: Leak


def _check_known(game: TeamGame) -> None:
    if is_traced(game):
        raise ValueError(
            "whether a game is zero-sum depends on its values; ask outside jit, vmap and grad"
        )


def imbalance(game: TeamGame, teams: Sequence[int] | None = None) -> Imbalance | None:
    """Return a pair among `teams`, by default all, whose two tables don't cancel; or None."""
    _check_known(game)
    if teams is None:
        teams = range(len(game.actions))
    masks = known_masks(game.allowed, game.joint_sizes)
    for first, second in itertools.combinations(teams, 2):
        tables = []
        if (first, second) in game.potentials:
            tables.append(game.potentials[first, second])
        if (second, first) in game.potentials:
            tables.append(game.potentials[second, first].T)
        found = leak(tables, masks[first], masks[second])
        if found is not None:
            return Imbalance(first, second, found)
    return None


def zero_sum_witness(game: TeamGame) -> str:
    """Return, in words, what shows that the game isn't zero-sum; "" if it is."""
    if higher_keys(game.potentials):
        return _constant_sum_witness(game)
    return _imbalance_in_words(game, imbalance(game))


def _imbalance_in_words(game: TeamGame, found: Imbalance | None) -> str:
    if found is None:
        return ""
    cycle = found.leak
    row_move = move_name(game, found.row_team, cycle.first_row, cycle.row)
    column_move = move_name(game, found.column_team, cycle.first_column, cycle.column)
    return (
        f"a move by {row_move} changes the two teams' summed potential by {cycle.size:.6g} more "
        f"after a move by {column_move}"
    )


def _constant_sum_witness(game: TeamGame) -> str:
    """Return, in words, what shows that the potentials don't sum to a constant; "" if they do."""
    _check_known(game)
    masks = known_masks(game.allowed, game.joint_sizes)
    groups = sorted({tuple(sorted(teams)) for teams in higher_keys(game.potentials)})
    every_team = range(len(game.actions))
    for movers in [*itertools.combinations(every_team, 1), *groups]:
        witness = change_of_sum(game, game.potentials, masks, movers)
        if witness:
            return witness
    # The remaining pairs' tables may be factored, and too large to write out.
    for pair in itertools.combinations(every_team, 2):
        if not any(set(pair) <= set(group) for group in groups):
            witness = _imbalance_in_words(game, imbalance(game, pair))
            if witness:
                return witness
    return ""
