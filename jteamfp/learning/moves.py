"""Which of an agent's actions are one step apart, for the rule that tries one action at a time.

A learner keeps its `moves` as nested tuples. They can be hashed, and so key a compiled program,
and they can be stored as JSON.
"""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.games import labels
from jteamfp.games.checks import as_array, check_size, entry_count, given_shape, is_sequence
from jteamfp.games.crowds import shape_of
from jteamfp.learning.numbering import Fibres
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import at, spans
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Integer

MAX_ENTRIES = 2**22  # in all of a learner's matrices, so that one may have 2,048 actions

Matrix: TypeAlias = tuple[tuple[int, ...], ...]  # `[action, action]`, 1 for neighbours


@dataclass(frozen=True)
class NamedMatrix:
    """A matrix whose actions have labels, and which hasn't met its game yet.

    Attributes:
        names: the label of each row, and of each column.
        matrix: the moves, in that order.
        is_graph: whether the labels are the nodes of a graph.
    """

    names: tuple[Hashable, ...]
    matrix: Matrix
    is_graph: bool


OneMatrix: TypeAlias = Matrix | NamedMatrix
# One matrix for all of a team's agents, or one for each; None if every move is possible.
Moves: TypeAlias = OneMatrix | tuple[OneMatrix, ...] | None


def as_moves(given: Any) -> Moves:
    """Return a user's `moves`, checked. Each matrix may be an array, a DataFrame or a graph."""
    if given is None:
        return None
    if is_traced(given):
        raise ValueError("moves must be known, not traced; close over it, as a NumPy array")
    if not has_one_for_each_agent(given):
        _check_total([given])
        return _as_matrix(given, "moves")
    _check_total(given)
    return tuple(_as_matrix(one, f"moves[{agent}]") for agent, one in enumerate(given))


def has_one_for_each_agent(moves: Any) -> bool:
    """Return whether `moves` is a list of matrices, and not a single one."""
    if _is_graph(moves) or isinstance(moves, NamedMatrix):
        return False
    if len(given_shape(moves)) == 3:
        return True
    if not isinstance(moves, list | tuple) or not moves:
        return False
    return _is_graph(moves[0]) or isinstance(moves[0], NamedMatrix)


def _is_graph(value: object) -> bool:
    return hasattr(value, "nodes") and hasattr(value, "adj")


def _check_total(matrices: Sequence[Any]) -> None:
    entries = 0
    for matrix in matrices:
        entries += len(matrix) ** 2 if _is_graph(matrix) else entry_count(matrix)
    check_size(entries, "moves", "give one matrix for all agents, or fewer actions", MAX_ENTRIES)


def _as_matrix(given: Any, what: str) -> OneMatrix:
    if isinstance(given, NamedMatrix):
        return given
    if _is_graph(given):
        import networkx

        nodes = tuple(given.nodes)
        adjacency = networkx.to_numpy_array(given, weight=None) != 0
        return NamedMatrix(nodes, _checked(adjacency, what, nodes), is_graph=True)

    axes = labels.given_axes(given)
    chosen = [axis.labels for axis in axes if axis.labels is not None and not axis.is_default]
    if not chosen:
        return _checked(given, what, names=None)
    names = tuple(chosen[0])
    own_order = labels.Labels([str(name) for name in names])
    square = labels.lined_up(given, [own_order, own_order], what)
    return NamedMatrix(names, _checked(square, what, names), is_graph=False)


def _checked(given: object, what: str, names: Sequence[Hashable] | None) -> Matrix:
    """Return a square, symmetric and connected matrix of 0s and 1s, with 0s on its diagonal."""
    if not is_sequence(given) and not hasattr(given, "shape"):
        raise ValueError(
            f"{what} must be a matrix [action, action] or a NetworkX graph, not {given!r:.60}"
        )
    array = np.asarray(as_array(given, what))
    if array.ndim != 2 or array.shape[0] != array.shape[1] or array.size == 0:
        raise ValueError(
            f"{what} has shape {array.shape}; give a square matrix [action, action], which is true "
            "where two actions are one step apart, or a list with such a matrix for each agent"
        )
    if not np.isin(array, (0, 1)).all():
        raise ValueError(
            f"{what} must hold only true and false, or 1 and 0; for weights, pass {what} > 0"
        )
    is_move = array == 1
    np.fill_diagonal(is_move, False)  # an agent can always stay
    if names is None:
        names = range(len(is_move))

    one_way = np.argwhere(is_move & ~is_move.T)
    if len(one_way):
        start, end = one_way[0]
        raise ValueError(
            f"{what} isn't symmetric: action {names[start]!r} leads to {names[end]!r}, but not "
            "back; allow both moves, or neither"
        )
    cut_off = first_unreachable(len(is_move), np.argwhere(is_move), np.arange(len(is_move)))
    if cut_off is not None:
        raise ValueError(
            f"{what} isn't connected: no steps lead from action {names[0]!r} to "
            f"{names[cut_off]!r}; add a move that joins them, or take that action out of the game"
        )
    return _as_tuples(is_move)


def _as_tuples(is_move: np.ndarray) -> Matrix:
    return tuple(tuple(row) for row in is_move.astype(int).tolist())


def first_unreachable(nodes: int, edges: np.ndarray, wanted: np.ndarray) -> int | None:
    """Return the first of `wanted` that `edges[edge, end]` don't join to `wanted[0]`, or None."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(nodes, nodes))
    _, component = connected_components(graph, directed=False)
    apart = wanted[component[wanted] != component[wanted[0]]]
    if len(apart) == 0:
        return None
    return int(apart[0])


# Meeting a game


def lined_up(moves: Moves, action_labels: Sequence[labels.Labels]) -> Moves:
    """Return the moves in the order of each agent's actions. Those without labels stay as given."""
    if moves is None:
        return None
    matrices = _for_each_agent(moves, len(action_labels))
    if not any(isinstance(matrix, NamedMatrix) for matrix in matrices):
        return moves
    in_order = []
    for matrix, actions in zip(matrices, action_labels):
        in_order.append(_in_order(matrix, tuple(actions)))
    if len(set(in_order)) == 1:
        return in_order[0]
    return tuple(in_order)


@functools.lru_cache(maxsize=8)  # most teams ask the same question for every agent
def _in_order(matrix: OneMatrix, action_names: tuple[str, ...]) -> Matrix:
    """Return one agent's matrix, with its rows and columns in the order of these actions."""
    if not isinstance(matrix, NamedMatrix):
        return matrix
    count = len(action_names)
    if len(matrix.names) != count:
        raise ValueError(
            f"moves has {len(matrix.names)} actions, but an agent has {count}; give a list with "
            "moves for each agent, and a learner for each team if the teams differ"
        )
    axis = labels.GivenAxis(list(matrix.names))
    positions = labels.Labels(action_names).find(axis)
    if sorted(positions) == list(range(count)):
        order = np.argsort(positions)
        return _as_tuples(np.array(matrix.matrix)[np.ix_(order, order)])

    # The cells of `grid_2d_graph`, say, can only go by position if the actions have no names.
    has_unnamed_actions = action_names == tuple(str(action) for action in range(count))
    if matrix.is_graph and has_unnamed_actions and np.all(positions == labels.UNKNOWN):
        return matrix.matrix
    stray = matrix.names[int(positions.argmin())]
    raise ValueError(
        f"moves has the label {stray!r}, but an agent's actions are {list(action_names)!s:.80}; "
        "label it with those names, or with their numbers from 0"
    )


def _for_each_agent(moves: Any, agents: int) -> list[Any]:
    if not has_one_for_each_agent(moves):
        return [moves] * agents
    if len(moves) != agents:
        raise ValueError(
            f"moves has {len(moves)} matrices, but a team has {agents} agents; give one matrix for "
            "all, or one for each of the team's agents, with a learner for each team if they differ"
        )
    return list(moves)


@dataclass(frozen=True, eq=False)
class Proposals:
    """The trial actions of one team's agents.

    An agent draws one of its *slots* uniformly. It has as many as the most neighbours that any of
    its actions has. The first slots hold the neighbours of its action, and the rest hold that
    action itself. So a move and its reverse are proposed equally often.

    Attributes:
        actions: `[agent]`: each agent's number of actions.
        slots: `[agent]`: each agent's number of slots.
        table: `[row, slot]`: the trial action, with a row for each action of each distinct matrix.
            It is None if every move is possible.
        first_row: `[agent]`: where each agent's rows start.
    """

    actions: np.ndarray
    slots: np.ndarray
    table: np.ndarray | None = None
    first_row: np.ndarray | None = None

    def trial(self, agent: Integer, action: Array, slot: Integer) -> Array:
        """Return the action that an agent who is at `action` tries, if it draws this slot."""
        if self.table is None or self.first_row is None:
            other_action = slot + (slot >= action)
            return jnp.minimum(other_action, of_agent(self.actions, agent) - 1)
        row = of_agent(self.first_row, agent) + action
        return at(self.table.ravel(), row * self.table.shape[1] + slot)

    def neighbours(self, agent: int) -> np.ndarray:
        """Return `[action, action]`: whether the two are one step apart for this agent."""
        count = self.actions[agent]
        is_other = ~np.eye(count, dtype=bool)
        if self.table is None or self.first_row is None:
            return is_other
        trials = self.table[self.first_row[agent] :][:count]
        is_trial = np.zeros((count, count), bool)
        np.put_along_axis(is_trial, trials, True, axis=1)
        return is_trial & is_other


def _with_table(actions: np.ndarray, matrices: Sequence[Matrix]) -> Proposals:
    """Return the proposals of agents who have these matrices, one each."""
    distinct = list(dict.fromkeys(matrices))
    most_neighbours = [max(1, max(map(sum, matrix))) for matrix in distinct]
    width = max(most_neighbours)

    rows: list[np.ndarray] = []
    first_rows = []
    for matrix in distinct:
        first_rows.append(len(rows))
        for action, is_neighbour in enumerate(matrix):
            neighbours = np.flatnonzero(is_neighbour)
            staying = np.full(width - len(neighbours), action)
            rows.append(np.concatenate([neighbours, staying]))

    matrix_of_agent = [distinct.index(matrix) for matrix in matrices]
    slots = np.array(most_neighbours, np.int32)[matrix_of_agent]
    first_row = np.array(first_rows, np.int32)[matrix_of_agent]
    return Proposals(actions, slots, table=np.array(rows, np.int32), first_row=first_row)


def of_agent(figures: np.ndarray, agent: Integer) -> Integer:
    """Return `figures[agent]`. If all agents have the same, it is a number, and costs no read."""
    if np.all(figures == figures[0]):
        return int(figures[0])
    return at(figures, agent)


@functools.lru_cache(maxsize=16)
def proposals_of(team: Team, moves: Moves) -> Proposals:
    """Return the trial actions of a team's agents. Refuse moves that don't fit the team."""
    actions = np.array(team.actions, np.int32)
    if moves is None:
        return Proposals(actions, slots=np.maximum(actions - 1, 1))

    matrices = _for_each_agent(moves, len(actions))
    for agent, matrix in enumerate(matrices):
        if isinstance(matrix, NamedMatrix):
            raise ValueError(
                "a BinaryTeamFP inside another rule never meets the game's labels; give its moves "
                "as a matrix in the game's order, such as networkx.to_numpy_array(graph)"
            )
        if len(matrix) != actions[agent]:
            raise ValueError(
                f"moves has {len(matrix)} actions, but agent {agent} of team {team.index} has "
                f"{actions[agent]}; give a list with a matrix for each agent, and a learner for "
                "each team if the teams differ"
            )
    for agents in _members(team):
        if len(set(matrices[agents])) > 1:
            raise ValueError(
                f"the agents of a Crowd in team {team.index} have different moves; give them all "
                "the same, or split the crowd"
            )
    return _with_table(actions, matrices)


def _members(team: Team) -> list[slice]:
    """Return the places of each crowd's agents, and of each plain agent, in a team."""
    return spans([shape_of(member)[0] for member in team.members or team.actions])


def trial_fibres(team: Team, moves: Moves) -> list[Fibres]:
    """Return the pairs of joint actions that are a trial apart, and those that a slot leaves alone.

    To take a trial with probability sigmoid(gain / tau) is to take a smoothed best response within
    such a pair.
    """
    proposals = proposals_of(team, moves)
    single_agents = [[agent] for agent in range(len(team.actions))]
    found = []
    for agents, (joint, share) in zip(_members(team), team.numbering.fibres(single_agents)):
        slots = proposals.slots[agents.start]
        is_neighbour = proposals.neighbours(agents.start)
        pairs = np.argwhere(np.triu(is_neighbour))
        found.append(Fibres(joint[:, pairs].reshape(-1, 2), share[:, pairs].reshape(-1, 2) / slots))

        idle = 1 - is_neighbour.sum(axis=1) / slots
        if idle.any():
            found.append(Fibres(joint.reshape(-1, 1), (share * idle).reshape(-1, 1)))
    return [fibres for fibres in found if len(fibres.joint)]
