"""Inputs with labels, from pandas or xarray, lined up with a game's own order.

Every argument that runs over actions or states passes through `lined_up`. The rules are:

- An axis with no labels, or with pandas' default index 0, 1, 2, goes by position.
- Any other label must be one of the game's names. Failing that, whole numbers stand for
  positions, as in the `value_counts()` of actions that a run played.
- Axes that are named after the game's teams, agents or states may come in any order.
- Labels that don't match are refused.
"""

import functools
import itertools
import math
import numbers
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.crowds import is_crowded, joint_actions, split_joint
from jteamfp.games.teams import agents_by_team

Value = TypeVar("Value")

UNKNOWN = -1  # the position of a label that matches nothing
# A result numbers these dimensions, whatever the game's names are.
NUMBERED_IN_RESULTS = ("stage", "state", "team", "action", "agent", "choice", "cell", "site")


class GivenAxis(NamedTuple):
    """One axis of a labelled input.

    Attributes:
        labels: its labels, which are tuples in a MultiIndex; None if it has none.
        title: the name of the dimension or the index, if it has one.
        levels: the names of a MultiIndex's levels.
        is_default: whether the labels are 0, 1, 2 only because nobody chose any.
    """

    labels: list[Hashable] | None
    title: Hashable = None
    levels: tuple[Hashable, ...] = ()
    is_default: bool = False


class Labels(Sequence[str]):
    """The names along one of a game's axes. `titles` are what a user may call that axis."""

    def __init__(self, names: Sequence[str], titles: Sequence[str] = ()) -> None:
        self.names = names
        self.titles = tuple(titles)

    def __len__(self) -> int:
        return len(self.names)

    @overload
    def __getitem__(self, index: int) -> str: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...

    def __getitem__(self, index: int | slice) -> str | Sequence[str]:
        positions = range(len(self))[index]
        if isinstance(positions, range):
            return [self.name(position) for position in positions]
        return self.name(positions)

    def name(self, position: int) -> str:
        """Return the name at one position."""
        return self.names[position]

    def find(self, axis: GivenAxis) -> np.ndarray:
        """Return the position of each of an axis's labels, or UNKNOWN."""
        labels = axis.labels or []
        by_number = _as_positions(labels, len(self))
        if axis.title in NUMBERED_IN_RESULTS and UNKNOWN not in by_number:
            return by_number
        by_name = self.find_names(labels)
        if UNKNOWN in by_name and UNKNOWN not in by_number:
            return by_number
        return by_name

    def find_names(self, labels: Sequence[Hashable]) -> np.ndarray:
        """Return the position of each label that is one of the names, or UNKNOWN."""
        texts = [str(label) for label in labels]
        if len(texts) == len(self) and texts == list(self):
            return np.arange(len(self))  # this is the only reading where names repeat
        positions = {name: position for position, name in enumerate(self)}
        found = []
        for label, text in zip(labels, texts):
            if text not in positions and _is_whole(label):
                text = str(int(float(text)))  # pandas turns 2 into 2.0 beside a missing value
            found.append(positions.get(text, UNKNOWN))
        return np.array(found, dtype=np.int64)


class ProductLabels(Labels):
    """Every combination of several axes, in C order, such as the joint actions of plain agents.

    A label is the parts' names joined by ", ", or a tuple with a label for each part.
    """

    def __init__(self, parts: Sequence[Labels], titles: Sequence[str] = ()) -> None:
        super().__init__((), titles)
        self.parts = tuple(parts)
        self.shape = tuple(len(part) for part in parts)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __iter__(self) -> Iterator[str]:
        return (", ".join(names) for names in itertools.product(*self.parts))

    def name(self, position: int) -> str:
        choices = split_joint(position, self.shape)
        return ", ".join(part[choice] for part, choice in zip(self.parts, choices))

    def find(self, axis: GivenAxis) -> np.ndarray:
        levels = self.levels_of(axis)
        if not levels:
            return super().find(axis)
        choices = [part.find(level) for part, level in zip(self.parts, levels)]
        is_unknown = np.any(np.equal(choices, UNKNOWN), axis=0)
        positions = np.ravel_multi_index(tuple(choices), self.shape, mode="clip")
        return np.where(is_unknown, UNKNOWN, positions)

    def levels_of(self, axis: GivenAxis) -> list[GivenAxis]:
        """Return an axis for each part, if each label is a tuple with an entry for each part."""
        labels = axis.labels or []
        rows = [label for label in labels if isinstance(label, tuple)]
        if len(rows) != len(labels) or {len(row) for row in rows} != {len(self.parts)}:
            return []
        titles = axis.levels
        if len(titles) != len(self.parts):
            titles = (None,) * len(self.parts)
        levels = []
        for level in order_by_title(titles, self.parts):
            levels.append(GivenAxis([row[level] for row in rows], titles[level]))
        return levels


class CountLabels(Labels):
    """The joint actions of a team with a crowd.

    A label is a joint action's name, or a tuple that is its row of `joint_actions`.
    """

    def __init__(self, game: Game, team: int, titles: Sequence[str]) -> None:
        super().__init__((), titles)
        self.game = game
        self.team = team

    def __len__(self) -> int:
        return self.game.joint_sizes[self.team]

    def name(self, position: int) -> str:
        return self.game.joint_action_name(self.team, position)

    @functools.cached_property
    def rows(self) -> dict[Hashable, int]:
        """The position of each row of `joint_actions`."""
        listed = joint_actions(self.game.actions[self.team]).tolist()
        return {tuple(row): position for position, row in enumerate(listed)}

    def find_names(self, labels: Sequence[Hashable]) -> np.ndarray:
        if all(isinstance(label, tuple) for label in labels):
            return np.array([self.rows.get(label, UNKNOWN) for label in labels], dtype=np.int64)
        return super().find_names(labels)


def action_labels(game: Game, agent: int) -> Labels:
    """Return the labels of one agent's actions."""
    return Labels(game.action_names[agent], [game.agent_names[agent]])


def joint_action_labels(game: Game, team: int) -> Labels:
    """Return the labels of a team's joint actions. They are listed only if they are needed."""
    titles = [game.team_names[team], "action"]
    if is_crowded(game.actions[team]):
        return CountLabels(game, team, titles)
    agents = agents_by_team(game.actions)[team]
    if len(agents) == 1:
        titles.append(game.agent_names[agents[0]])
    return ProductLabels([action_labels(game, agent) for agent in agents], titles)


def state_labels(state_names: Sequence[str]) -> Labels:
    """Return the labels of a Markov game's states."""
    return Labels(state_names, ["state", "state_name"])


def numbered_labels(count: int, title: str) -> Labels:
    """Return the labels of an axis that has only numbers, such as the stages."""
    return Labels([str(position) for position in range(count)], [title])


def is_labelled(value: object) -> bool:
    """Return whether `value` is a pandas Series or DataFrame, or an xarray DataArray."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if "pandas" in libraries:
        return hasattr(value, "axes")
    return "xarray" in libraries and hasattr(value, "indexes") and hasattr(value, "ndim")


def given_axes(value: Any) -> list[GivenAxis]:
    """Return the axes of a labelled input, or no axes for any other."""
    if not is_labelled(value):
        return []
    if hasattr(value, "indexes"):
        return [_from_index(value.indexes.get(dim), dim) for dim in value.dims]
    axes = [_from_index(index, index.name) for index in value.axes]
    if value.ndim == 1 and value.name in ("count", "proportion"):
        # The index of `value_counts()` holds values, even if it happens to be a range.
        return [axes[0]._replace(is_default=False)]
    return axes


def _from_index(index: Any, title: Hashable) -> GivenAxis:
    if index is None:
        return GivenAxis(None, title)
    labels = index.tolist()
    is_range = type(index).__name__ == "RangeIndex"
    is_default = is_range and index.start == 0 and index.step == 1
    return GivenAxis(labels, title, tuple(index.names), is_default)


def lined_up(
    value: Value,
    axes: Sequence[Sequence[str] | None],
    what: str,
    *,
    absent: float | None = None,
) -> Value | np.ndarray:
    """Return a labelled input as a NumPy array in the game's order, and any other as it is.

    Args:
        value: what the user passed.
        axes: the game's labels along each axis; None for an axis that goes by position. If the
            numbers of axes differ, the last ones are matched, as in broadcasting. A DataArray may
            have an axis for each agent in place of one for their team, and then gets the one.
        what: the argument's name, for errors.
        absent: the entry of a label that is left out, such as 0 in counts. By default, leaving a
            label out is an error.

    The shape is the caller's to check: an axis that goes by position keeps its length.
    """
    given = given_axes(value)
    if not given:
        return value
    return arranged(np.asarray(value), given, axes, what, absent=absent)


def arranged(
    array: np.ndarray,
    given: Sequence[GivenAxis],
    axes: Sequence[Sequence[str] | None],
    what: str,
    *,
    absent: float | None = None,
) -> np.ndarray:
    """Return what `lined_up` does, for an array whose labels come apart from it, as `given`."""
    wanted = [_as_labels(names) for names in axes]
    matches = matched_axes(given, wanted)
    array = array.transpose([match.source for match in matches])
    for place, (source, labels) in enumerate(matches):
        axis = given[source]
        if labels is None or axis.labels is None or axis.is_default:
            continue
        side = _side_name(axis, source, len(given))
        positions = labels.find(axis)
        _check_matches(axis.labels, positions, labels, f"{side} of {what}", absent is not None)
        array = _placed(array, place, positions, len(labels), absent)
    split = _axes_given_by_agent(given, wanted)
    if split:
        return _merge_agents(array, split)
    return array


class Match(NamedTuple):
    """Which given axis stands for one of the game's, and the game's labels along it."""

    source: int
    labels: Labels | None


def matched_axes(given: Sequence[GivenAxis], wanted: Sequence[Labels | None]) -> list[Match]:
    """Return a match for each given axis, in the game's order."""
    split = _axes_given_by_agent(given, wanted)
    if split:
        targets = by_agent(split)
    else:
        # The last axes are matched, and any earlier given ones go by position.
        by_position = [None] * len(given)
        targets = [*by_position, *wanted][len(wanted) :]
    order = order_by_title([axis.title for axis in given], targets)
    return [Match(source, labels) for source, labels in zip(order, targets)]


def _axes_given_by_agent(
    given: Sequence[GivenAxis], wanted: Sequence[Labels | None]
) -> Sequence[Labels | None]:
    """Return the game's axes that the input covers with an axis for each agent, if it does so."""
    for first in range(len(wanted)):
        covered = wanted[first:]
        split = by_agent(covered)
        if len(split) != len(given) or len(split) == len(covered):
            continue
        # Without its leading axes, an input is known to be by agent only from its titles.
        agents = [labels for labels in split if labels is not None and labels not in covered]
        titles = {axis.title for axis in given}
        if first == 0 or any(titles.intersection(agent.titles) for agent in agents):
            return covered
    return ()


def _as_labels(names: Sequence[str] | None) -> Labels | None:
    if names is None or isinstance(names, Labels):
        return names
    return Labels(names)


def _parts(labels: Labels | None) -> Sequence[Labels | None]:
    if isinstance(labels, ProductLabels) and len(labels.parts) > 1:
        return labels.parts
    return [labels]


def by_agent(wanted: Sequence[Labels | None]) -> list[Labels | None]:
    """Return the axes with each team's replaced by one for each of its agents."""
    axes: list[Labels | None] = []
    for labels in wanted:
        axes.extend(_parts(labels))
    return axes


def _merge_agents(array: np.ndarray, wanted: Sequence[Labels | None]) -> np.ndarray:
    """Return an array that has an axis for each agent with one for each team, if its shape fits."""
    lengths = iter(array.shape)
    merged = []
    for labels in wanted:
        own = tuple(itertools.islice(lengths, len(_parts(labels))))
        if isinstance(labels, ProductLabels) and own != labels.shape:
            return array
        merged.append(math.prod(own))
    return array.reshape(merged)


def order_by_title(titles: Sequence[Hashable], wanted: Sequence[Labels | None]) -> list[int]:
    """Return, for each of the game's axes, which given axis it is.

    An axis whose title belongs to exactly one of the game's goes there. The rest keep their
    order.
    """
    own_titles = [getattr(labels, "titles", ()) for labels in wanted]
    settled = {}
    for source, title in enumerate(titles):
        targets = [i for i, own in enumerate(own_titles) if title in own]
        if len(targets) == 1 and targets[0] not in settled:
            settled[targets[0]] = source
    unsettled = [source for source in range(len(titles)) if source not in settled.values()]
    order = []
    for target in range(len(wanted)):
        if target in settled:
            order.append(settled[target])
        else:
            order.append(unsettled.pop(0))
    return order


def _side_name(axis: GivenAxis, place: int, count: int) -> str:
    if count == 1:
        return "the entries"
    if count == 2:
        return ("the rows", "the columns")[place]
    return f"the entries along {axis.title!r}"


def _check_matches(
    given: Sequence[Hashable], positions: np.ndarray, labels: Labels, what: str, may_lack: bool
) -> None:
    """Refuse labels that are unknown, repeated or missing."""
    mend = "transpose or relabel it, or pass .to_numpy() to go by position"
    distinct, counts = np.unique(positions, return_counts=True)
    if UNKNOWN in distinct:
        fault = f"{given[int(positions.argmin())]!r:.60} is none of them"
    elif len(distinct) < len(positions):
        fault = f"{labels[int(distinct[counts.argmax()])]!r:.60} comes more than once"
    elif len(distinct) < len(labels) and not may_lack:
        missing = np.setdiff1d(np.arange(len(distinct) + 1), distinct)[0]
        fault = f"{labels[int(missing)]!r:.60} is missing"
        mend = "give an entry for each, as .reindex(labels, fill_value=0) does"
    else:
        return
    raise ValueError(
        f"{what} are labelled {_preview(given)}, but the game's labels there are "
        f"{_preview(labels)}, and {fault}; {mend}"
    )


def _preview(labels: Sequence[Hashable], most: int = 6) -> str:
    shown = [f"{label!r:.30}" for label in labels[:most]]
    if len(labels) > most:
        shown.append("...")
    return "[" + ", ".join(shown) + "]"


def _placed(
    array: np.ndarray, axis: int, positions: np.ndarray, length: int, absent: float | None
) -> np.ndarray:
    """Return the array with entry i of `axis` moved to `positions[i]`."""
    if len(positions) == length:
        if np.array_equal(positions, np.arange(length)):
            return array
        return array.take(positions.argsort(), axis=axis)
    entries = np.moveaxis(array, axis, 0)
    filled = np.full((length, *entries.shape[1:]), absent, dtype=np.result_type(array, float))
    filled[positions] = entries
    return np.moveaxis(filled, 0, axis)


def _is_whole(label: Hashable) -> bool:
    if isinstance(label, bool) or not isinstance(label, numbers.Real):
        return False
    return float(label).is_integer()


def _as_positions(labels: Sequence[Any], length: int) -> np.ndarray:
    """Return each label that is a whole number from 0 to `length - 1`, and UNKNOWN for others."""
    positions = np.full(len(labels), UNKNOWN, dtype=np.int64)
    for i, label in enumerate(labels):
        if _is_whole(label) and 0 <= label < length:
            positions[i] = label
    return positions
