"""The repeated game between teams, with a table for each pair of teams."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jteamfp.forms.tables.balance import Leak, leak
from jteamfp.forms.tables.factored import LowRank, Table, against, split
from jteamfp.forms.tables.potentials import find_potentials
from jteamfp.games.allowed import Allowed
from jteamfp.games.base import (
    Actions,
    Game,
    Names,
    as_actions,
    check_joint_sizes,
    forms_that_fit,
    members,
    roster,
)
from jteamfp.games.checks import MAX_ENTRIES, as_table, check_size, is_sequence
from jteamfp.games.crowds import Member, is_crowded, states
from jteamfp.games.labels import line_up, lone_agents
from jteamfp.numerics.pytree import is_traced, namespace, pytree
from jteamfp.numerics.types import Numbers, Unchecked

Potentials = dict[tuple[int, ...], Table]
Ranks = tuple[tuple[tuple[int, ...], int | None], ...]


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class TeamGame(Game):
    """A repeated game in which team m has the potential phi^m(a) = sum over l of phi[m, l][a_m, a_l].

    Build one with `from_potentials` or `from_payoffs`. It is a pytree whose leaves are the tables in
    `potentials`. A team's joint action is one integer, in C order.

    >>> game = jt.TeamGame.from_potentials([[2], [2]], {(0, 1): [[1, 0], [0, 1]], (1, 0): [[0, 1], [1, 0]]})
    >>> game.joint_sizes, game.zero_sum
    ((2, 2), True)
    """

    _kind = "dense"

    potentials: Potentials
    allowed: Allowed | None = None

    @classmethod
    def from_potentials(
        cls,
        actions: Sequence[Sequence[Member]],
        potentials: Mapping[Unchecked, Unchecked],
        *,
        allowed: Unchecked = None,
        team_names: Names = None,
        agent_names: Unchecked = None,
        action_names: Unchecked = None,
    ) -> "TeamGame":
        """Build a game from its teams' potentials.

        Args:
            actions: for each team, the number of actions of each agent, or a `Crowd` for several.
            potentials: `{(m, l): table}`, team m's potential against team l, with m's `joint_actions` as rows,
                as an array or a `LowRank`; and `{(m,): vector}`, a term of m's own actions. What is left out is zero.
            team_names, agent_names, action_names: a name a team; a name, and a list, for each agent or crowd.
        """
        shape = as_actions(actions)
        check_keys(potentials, len(shape))
        check_dense_size(shape, potentials)
        fields = roster(shape, team_names, agent_names, action_names)
        lone = lone_agents(shape)
        known = {} if action_names is None else {m: list(fields[3][i]) for m, i in lone.items()}
        tables = as_potentials(shape, line_up(potentials, {key: key for key in potentials}, known))
        labels = {lone[m]: tuple(names) for m, names in known.items() if m in lone}
        names = tuple(labels.get(i, given) for i, given in enumerate(fields[3]))
        return cls(
            shape,
            fields[1],
            fields[2],
            names,
            tables,
            Allowed.of(allowed, check_joint_sizes(shape)),
        )

    @classmethod
    def from_payoffs(
        cls,
        actions: Sequence[Sequence[int]],
        payoffs: Sequence[Numbers],
        *,
        team_names: Names = None,
        agent_names: Unchecked = None,
        action_names: Unchecked = None,
    ) -> "TeamGame":
        """Find the potentials in agents' payoffs: one array an agent, with one axis an agent.

        Where a team's agents share a payoff, that is its potential. Otherwise the term that the team can't
        influence is taken from the mean of their payoffs. Raises a ValueError with a witness if a team has
        no potential, or a payoff isn't pairwise between teams.

        >>> pennies = np.array([[1, -1], [-1, 1]])
        >>> jt.TeamGame.from_payoffs([[2], [2]], [pennies, -pennies]).zero_sum
        True
        """
        shape = as_actions(actions, "from_payoffs")
        check_dense_size(shape)
        fields = roster(shape, team_names, agent_names, action_names)
        if is_traced(payoffs):
            raise ValueError(
                "from_payoffs must see the payoffs' values; under jit or grad use from_potentials"
            )
        count = len(fields[2])
        check_one_an_agent(payoffs, count, "payoffs")
        known = (
            {} if action_names is None else {i: list(names) for i, names in enumerate(fields[3])}
        )
        if count <= 2:
            axes = dict.fromkeys(range(count), range(count))
            payoffs = list(line_up(dict(enumerate(payoffs)), axes, known).values())
        tables = as_agent_tables(shape, payoffs, "payoffs")
        names = tuple(tuple(known.get(i, given)) for i, given in enumerate(fields[3]))
        players = Game(shape, fields[1], fields[2], names)
        return cls.from_potentials(shape, find_potentials(players, tables), **players._names())

    @property
    def zero_sum(self) -> bool:
        """Whether, for every pair, phi[m, l] + phi[l, m].T vanishes without its row and column means."""
        return self._imbalance() is None

    def _imbalance(self, teams: Sequence[int] | None = None) -> tuple[int, int, Leak] | None:
        """A pair among `teams` whose potentials don't cancel."""
        if is_traced(self):
            raise ValueError(
                "whether a game is zero-sum depends on its values; ask outside jit, vmap and grad"
            )
        for m, n in itertools.combinations(range(len(self.actions)) if teams is None else teams, 2):
            pair = [self.potentials[key] for key in [(m, n)] if key in self.potentials]
            if found := leak(
                pair + [self.potentials[key].T for key in [(n, m)] if key in self.potentials]
            ):
                return m, n, found
        return None

    @property
    def _ranks(self) -> Ranks:
        """Each table's key, and its rank if it is a `LowRank`. Nothing at all if none is, and there is no crowd."""
        ranks = {
            key: t.left.shape[1] if isinstance(t, LowRank) else None
            for key, t in self.potentials.items()
        }
        return (
            tuple(sorted(ranks.items()))
            if any(ranks.values()) or any(map(is_crowded, self.actions))
            else ()
        )

    @property
    def _structure(self) -> Hashable:
        return super()._structure, self._ranks

    def _repeated(self, what: str) -> "TeamGame":
        return self

    def _has_one_limit(self, learning: Sequence[int]) -> bool:
        return self._imbalance(learning) is None

    def _leak(self) -> str:
        m, n, (a, b, size) = self._imbalance() or (0, 0, Leak(0, 0, 0))
        moves = [
            f"{self.team_names[t]!r} from {self.joint_action_name(t, 0)!r} to {self.joint_action_name(t, int(c))!r}"
            for t, c in ((m, a), (n, b))
        ]
        change = f"changes the two teams' summed potential by {size:.6g} more"
        return f"a move by {moves[0]} {change} after a move by {moves[1]}"

    def _centred(self) -> "TeamGame":
        """The game without the terms that a team can't influence, which only cost precision."""
        tables = {key: split(table)[0] for key, table in self.potentials.items()}
        return TeamGame(
            self.actions, self.team_names, self.agent_names, self.action_names, tables, self.allowed
        )

    def _payoffs(self, strategies: Sequence[Numbers]) -> list[Numbers]:
        """For each team, the expected potential of each joint action against the others' strategies."""
        payoffs = [namespace(self, strategies).zeros_like(strategy) for strategy in strategies]
        for (m, *other), table in self.potentials.items():
            payoffs[m] = payoffs[m] + (against(table, strategies[other[0]]) if other else table)
        return payoffs


def imbalance(game: TeamGame, teams: Sequence[int] | None = None) -> tuple[int, int, Leak] | None:
    """Return a pair among `teams` whose potentials don't cancel, or None."""
    return game._imbalance(teams)


def zero_sum_witness(game: TeamGame) -> str:
    """Return, in words, what shows that the game isn't zero-sum."""
    return game._leak()


def check_dense_size(
    actions: Actions, potentials: Mapping[Unchecked, Unchecked] | None = None
) -> None:
    """Refuse a game whose tables would be too large. Unless some are factored, every pair of teams has one."""
    sizes, given = check_joint_sizes(actions), potentials or {}
    count = sum(sizes) ** 2 - sum(size**2 for size in sizes)
    if any(isinstance(table, LowRank) for table in given.values()):
        count = sum(
            table.left.size + table.right.size
            if isinstance(table, LowRank)
            else math.prod(sizes[m] for m in key)
            for key, table in given.items()
        )
    if count > MAX_ENTRIES:
        check_size(count, "the game's tables", forms_that_fit(actions))


def check_keys(potentials: Unchecked, teams: int) -> None:
    """Check that `potentials` maps pairs of teams, or single teams, to tables."""
    if not isinstance(potentials, Mapping):
        raise ValueError("potentials must be a dict such as {(0, 1): A, (1, 0): -A.T}")
    for key in potentials:
        fits = isinstance(key, tuple) and len(key) in (1, 2) and len(set(key)) == len(key)
        if not fits or not all(isinstance(m, int | np.integer) and 0 <= m < teams for m in key):
            raise ValueError(
                f"potentials has the key {key!r}; use (m, l) for two different teams or (m,) for one, "
                f"with teams numbered from 0 to {teams - 1}"
            )


def as_potentials(
    actions: Actions, potentials: Mapping[Unchecked, Unchecked], lead: tuple[int, ...] = ()
) -> Potentials:
    """Check the tables of potentials. `lead` is the shape of the state axis, if there is one."""
    sizes = check_joint_sizes(actions)

    def checked(key: tuple[int, ...], table: Unchecked) -> Table:
        shape, what = (*lead, *(sizes[m] for m in key)), f"potentials[{key}]"
        axes = "states, then " * len(lead) + ", then ".join(
            f"team {m}'s joint actions" for m in key
        )
        if any(is_crowded(actions[m]) for m in key):
            axes += ", as jt.joint_actions(team) lists them"
        if not isinstance(table, LowRank) or lead or len(key) == 1:
            return as_table(
                table,
                shape,
                what,
                axes,
                also=(*lead, *(states(one) for m in key for one in actions[m])),
            )
        if table.shape != shape:
            raise ValueError(
                f"{what} has factors of {table.shape[0]:,} and {table.shape[1]:,} rows, but needs {shape}: {axes}"
            )
        return table

    return {tuple(int(m) for m in key): checked(key, potentials[key]) for key in sorted(potentials)}


def check_one_an_agent(tables: Unchecked, count: int, what: str) -> None:
    """Check that there is a table for each agent."""
    if not is_sequence(tables) or len(tables) != count:
        raise ValueError(f"{what} must be a list of {count} arrays, one for each agent")


def as_agent_tables(
    actions: Actions, tables: Unchecked, what: str, lead: tuple[int, ...] = ()
) -> list[Numbers]:
    """Check one table an agent over everybody's actions, and give each one axis a team."""
    sizes, count = check_joint_sizes(actions), members(actions)[-1].stop
    check_one_an_agent(tables, count, what)
    check_size(
        count * int(np.prod((*lead, *sizes), dtype=object)), f"the {what}", "give potentials alone"
    )
    by_agent = (*lead, *(n for team in actions for n in team))
    axes = "states, then " * len(lead) + "one axis an agent"
    return [
        as_table(table, by_agent, f"{what}[{i}]", axes, also=(*lead, *sizes)).reshape(*lead, *sizes)
        for i, table in enumerate(tables)
    ]
