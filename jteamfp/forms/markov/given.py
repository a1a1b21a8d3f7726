"""The states, horizon and transitions that a user gives to build a Markov game, checked."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jteamfp.forms.markov.transitions import Layers
from jteamfp.games import checks
from jteamfp.games.base import Game
from jteamfp.games.crowds import agents_of
from jteamfp.games.labels import Labels, ProductLabels, by_agent, given_axes, is_labelled, lined_up
from jteamfp.games.naming import GivenTable, Naming
from jteamfp.games.nested import innermost_axes, lined_up_nested
from jteamfp.games.sparse import check_sparse, is_sparse, is_sparse_list
from jteamfp.games.teams import Actions, check_joint_sizes
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray, Real

if TYPE_CHECKING:
    from scipy.sparse import csr_array

MAX_HORIZON = 100_000
# With no last stage, Q reaches 1 / (1 - discount) times the range of the rewards. At this discount,
# float32 still resolves about a thousandth of that range.
MAX_ENDLESS_DISCOUNT = 0.9999
_SHRINK = "use fewer states, actions or next states"


def check_markov_size(actions: Actions, states: int, sparse: bool = False) -> tuple[int, ...]:
    """Return the teams' joint sizes, unless the rewards or dense transitions would be too large."""
    sizes = check_joint_sizes(actions)
    profiles = math.prod(sizes)
    what = "the Markov game's tables"
    checks.check_size(states * profiles * len(sizes), what, "use fewer states, agents or actions")
    if not sparse:
        mend = (
            "give the transitions as a SciPy sparse array, or use fewer states, agents or actions"
        )
        checks.check_size(states**2 * profiles, what, mend)
    return sizes


def as_horizon(horizon: object, discount: Real) -> int | None:
    """Return the number of stages; None for no last stage, which infinity stands for too."""
    if horizon is not None and not np.array_equal(np.asarray(horizon), math.inf):
        return checks.whole_number(horizon, "horizon", 1, MAX_HORIZON)
    if is_traced(discount) or discount <= MAX_ENDLESS_DISCOUNT:
        return None
    if discount == 1:
        cause = "missing" if horizon is None else horizon
        raise ValueError(
            f"horizon is {cause}, and at a discount of 1 endless rewards have no finite sum; give "
            "the number of stages as horizon=, or for no last stage give a discount under 1"
        )
    raise ValueError(
        f"discount={discount} is too near 1 for a game with no last stage, whose Q tables are "
        f"float32; give a discount of at most {MAX_ENDLESS_DISCOUNT}, or a horizon"
    )


# The first state


def state_count(initial: object, transitions: Any, state_names: object) -> int:
    """Return the number of states. A labelled `initial` may leave out those of probability 0."""
    vector = checks.as_distribution(initial, "the initial distribution")
    if vector.ndim != 1:
        raise ValueError("the initial distribution must be a vector, with one probability a state")
    if not is_labelled(initial):
        return len(vector)
    if checks.is_sequence(state_names):
        return len(state_names)
    if is_sparse_list(transitions):
        transitions = transitions[0]
    shape = checks.given_shape(transitions)
    for axis, length in zip(given_axes(transitions), shape):
        if axis.title in ("state", "next_state") and len(axis.levels) <= 1:
            return int(length)
    return int(shape[-1]) if shape else len(vector)


def initial_labels(states: Labels, initial: object) -> GivenTable:
    """Return the labels of the initial distribution, for `Naming.read`."""
    return GivenTable(given_axes(initial), [states])


def as_initial(initial: object, states: Labels) -> AnyArray:
    """Return `[state]`: the initial distribution, lined up and checked."""
    what = "the initial distribution"
    vector = checks.as_distribution(lined_up(initial, [states], what, absent=0), what)
    return checks.with_shape(vector, (len(states),), what, "one probability for each state")


# Transitions


def transitions_labels(naming: Naming, states: Labels, transitions: object) -> GivenTable:
    """Return the labels of the transitions, for `Naming.read`."""
    if isinstance(transitions, list | tuple):
        return GivenTable(innermost_axes(transitions), [states, *naming.teams, states])
    given = given_axes(transitions)
    if len(given) == 2:  # its columns are the states, and its rows name nothing by themselves
        return GivenTable(given[1:], [states])
    return GivenTable(given, _transition_axes(naming, states, transitions))


def _transition_axes(naming: Naming, states: Labels, transitions: object) -> list[Labels]:
    """Return the labels along each axis of the transitions, in the layout that the user chose."""
    next_states = Labels(states, ["next_state"])
    given = given_axes(transitions)
    if len(given) != 2:
        return [states, *naming.teams, next_states]
    # A row is a state and a profile. Its label has an entry for each team, or for each agent.
    parts = [states, *naming.teams]
    if len(given[0].levels) != len(parts):
        parts = [labels for labels in by_agent(parts) if labels is not None]
    return [ProductLabels(parts), next_states]


def as_transitions(naming: Naming, states: Labels, given: Any) -> AnyArray | Layers:
    """Return checked transitions: `[state, a_0, ..., a_last, next state]`, or sparse ones."""
    players = naming.players
    shape = (len(states), *players.joint_sizes, len(states))
    if isinstance(given, Layers) and is_traced(given):
        return given
    if is_sparse_list(given):
        given = _interleaved(given, shape)
    if is_sparse(given):
        rows = _as_rows(given, shape)
        totals = np.asarray(rows.sum(axis=1)).reshape(shape[:-1])
        least = rows.min(axis=1).toarray().reshape(shape[:-1])
        _check_rows(players, states, totals, least)
        return Layers.of_rows(rows)

    axes = _transition_axes(naming, states, given)
    in_order = lined_up_nested(given, axes, "transitions", absent=0)
    table = checks.as_array(in_order, "transitions")
    if table.shape == (math.prod(shape[:-1]), len(states)):
        table = table.reshape(shape)
    action_counts: list[int] = []
    for team in players.actions:
        action_counts += agents_of(team)
    meaning = "states, each team's joint actions, next states"
    shape_by_agent = (len(states), *action_counts, len(states))
    table = checks.with_shape(table, shape, "transitions", meaning, also=shape_by_agent)
    if isinstance(table, np.ndarray):
        _check_rows(players, states, table.sum(axis=-1), table.min(axis=-1))
    return table


def _interleaved(matrices: Sequence[Any], shape: tuple[int, ...]) -> "csr_array":
    """Return matrices `[state, next state]`, one for each profile, as one sparse array."""
    import scipy.sparse

    states = shape[0]
    profiles = math.prod(shape[1:-1])
    if len(matrices) != profiles:
        raise ValueError(
            f"transitions lists {len(matrices):,} matrices, but needs one for each of the "
            f"{profiles:,} profiles of actions, in C order"
        )
    for profile, matrix in enumerate(matrices):
        what = f"transitions[{profile}]"
        if not is_sparse(matrix) or matrix.shape != (states, states):
            raise ValueError(
                f"{what} must be a sparse matrix of shape {(states, states)}, with a row for each "
                f"state and a column for each next state, not {matrix!r:.80}"
            )
        check_sparse(matrix, what, ("state", "next state"))
    checks.check_size(sum(matrix.nnz for matrix in matrices), "the transitions", _SHRINK)
    by_profile = scipy.sparse.vstack([matrix.tocsr() for matrix in matrices], format="csr")
    by_state = np.arange(profiles * states).reshape(profiles, states).T.ravel()
    return by_profile[by_state]


def _as_rows(transitions: Any, shape: tuple[int, ...]) -> "csr_array":
    """Return sparse transitions as a CSR copy in float64. `shape` is that of dense ones."""
    states = shape[0]
    profiles = math.prod(shape[1:-1])
    flat_shape = (states * profiles, states)
    if transitions.shape not in (flat_shape, shape):
        raise ValueError(
            f"transitions has shape {transitions.shape}, but a sparse array must have shape "
            f"{flat_shape}: a row for each of {states:,} states and {profiles:,} profiles of "
            "actions, and a column for each next state"
        )
    check_sparse(transitions, "transitions", ("row", "next state"))
    checks.check_size(transitions.nnz, "the transitions", _SHRINK)
    if transitions.shape != flat_shape:
        transitions = transitions.reshape(flat_shape)
    rows = transitions.tocsr().astype(np.float64, copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def _check_rows(players: Game, states: Labels, totals: np.ndarray, least: np.ndarray) -> None:
    """Refuse a row that is no distribution. Both arrays are `[state, a_0, ..., a_last]`."""
    row = checks.improper_row(totals, least)
    if row is None:
        return
    state, *played = row.where
    moves = []
    for team, action in enumerate(played):
        moves.append(f"{players.team_names[team]}: {players.joint_action_name(team, action)}")
    raise ValueError(
        f"the transition row of state {state} ({states[state]!r}) and joint actions {played} "
        f"({'; '.join(moves)}) {row.fault}"
    )
