"""How a run starts, and what it records."""

import math
from dataclasses import dataclass

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import big, is_sequence, whole_number
from jteamfp.games.crowds import agents_of, choices_of, is_crowded
from jteamfp.games.strategies import as_strategies
from jteamfp.learning.grid import length_of
from jteamfp.numerics.pytree import is_traced, namespace, pytree
from jteamfp.numerics.types import Tree, Unchecked
from jteamfp.seam.loop import Opening

MAX_LISTED = 10**8  # steps in a list of those to record


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    """The state before step 0. By default actions are random, and beliefs are uniform.

    In a Markov game the defaults leave out actions that a huge penalty forbids, since Q would never forget them.

    Args:
        actions: each team's previous action: a joint action, or a list with each agent's action.
        beliefs: the first belief about each team, in any form that `team_nash_gap` takes. The default step
            size, 1 / (k + 1), forgets it after one step.

    >>> jt.Start(actions=[7, [1, 1, 1]]).actions
    [7, [1, 1, 1]]
    """

    actions: Unchecked = None
    beliefs: Unchecked = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """What to record along a run. The gap always is. Recording never changes the run.

    Args:
        steps: the steps to record after, from 0 up; or how many, log-spaced. By default ten a decade,
            ending at the last step.
        beliefs: record the beliefs too.
        payoffs: record each team's expected potential under the beliefs too.
        actions: record every step's actions too, whatever `steps` is.

    >>> jt.Record(steps=[10, 100], payoffs=True).payoffs
    True
    """

    steps: Unchecked = None
    beliefs: bool = False
    payoffs: bool = False
    actions: bool = False


def as_record(record: Unchecked, steps: int) -> Record:
    """A `Record` whose steps are a sorted array. `record` may also be its `steps` alone."""
    record = record if isinstance(record, Record) else Record(steps=record)
    if record.steps is None:
        tenths = 10 ** (np.arange(math.ceil(10 * math.log10(steps))) / 10)
        marks = np.r_[tenths.round(), steps]
    elif is_sequence(record.steps):
        marks = _listed(record.steps, steps)
    else:
        count = min(steps, whole_number(record.steps, "the number of steps to record", 1, 10**7))
        # Early steps are spread to whole numbers, so that there are exactly `count`.
        marks = np.maximum(np.geomspace(steps, 1, count)[::-1].round(), np.arange(1, count + 1))
    extras = {name: bool(getattr(record, name)) for name in ("beliefs", "payoffs", "actions")}
    rising = (marks[1:] > marks[:-1]).all()  # which spares a long range the sort
    return Record(steps=(marks if rising else np.unique(marks)).astype(np.int32), **extras)


def _listed(given: Unchecked, steps: int) -> np.ndarray:
    """Check a list of steps to record. A range is judged before it is written out."""
    if (count := length_of(given)) > MAX_LISTED:
        raise ValueError(
            f"there are {big(count)} steps to record, and the limit is {MAX_LISTED:,}; "
            "list fewer, or give how many to record, as in record=1000"
        )
    if isinstance(given, range) and given:
        first, last = (
            whole_number(end, "a step to record", 0, steps) for end in sorted((given[0], given[-1]))
        )
        return np.arange(first, last + 1, min(abs(given.step), steps + 1))
    marks = np.asarray(given)
    if (
        marks.ndim != 1
        or not marks.size
        or marks.dtype.kind not in "iuf"
        or (marks != marks.round()).any()
    ):
        raise ValueError(
            "the steps to record must be a list of one whole number or more; round any fractions"
        )
    for extreme in (marks.min(), marks.max()):
        whole_number(extreme, "a step to record", 0, steps)
    return marks


def as_start(game: Game, start: Unchecked) -> Opening:
    """Check a `Start` against a game."""
    if start is None:
        start = Start()
    if not isinstance(start, Start):
        raise ValueError(
            f"start must be a jt.Start, such as jt.Start(actions=[0, 0]); got {start!r:.60}"
        )
    given = [None] * len(game.actions) if start.actions is None else start.actions
    if not is_sequence(given) or len(given) != len(game.actions):
        raise ValueError(
            f"start's actions must hold one joint action for each of the {len(game.actions)} teams"
        )
    beliefs = (
        game._uniform()
        if start.beliefs is None
        else as_strategies(game, start.beliefs, "start's beliefs")
    )
    return Opening(
        [_choices(game, m, action) for m, action in enumerate(given)],
        beliefs,
        start.beliefs is None,
    )


def _choices(game: Game, team: int, action: Unchecked) -> Tree:
    counts, what = agents_of(game.actions[team]), f"team {team}'s first action"
    if action is None:
        return np.full(len(counts), -1, np.int32)
    if is_sequence(action) and len(action) != len(counts):
        raise ValueError(
            f"{what} must be one joint action, or a list of {len(counts)} agents' actions"
        )
    if is_traced(action):
        xp = namespace(action)
        if (not game._joint or is_crowded(game.actions[team])) and not is_sequence(action):
            raise ValueError(
                f"in a network or a crowd, give a traced {what} as a vector with each agent's action"
            )
        return xp.asarray(
            action if is_sequence(action) else xp.unravel_index(action, counts), np.int32
        )
    if is_sequence(action):
        return np.array(
            [whole_number(c, f"an entry of {what}", 0, n - 1) for c, n in zip(action, counts)],
            np.int32,
        )
    return np.array(
        choices_of(game.actions[team], whole_number(action, what, 0, game.joint_sizes[team] - 1)),
        np.int32,
    )
