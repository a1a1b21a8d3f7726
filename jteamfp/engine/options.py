"""How a run starts, and what it records."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from jteamfp.engine.measures import Measure, as_measures, as_targets
from jteamfp.games.base import Game
from jteamfp.games.checks import big, is_sequence, whole_number
from jteamfp.games.crowds import choices_of
from jteamfp.games.labels import Labels, lined_up
from jteamfp.games.teams import agents_by_team
from jteamfp.learning.counts import counts_of
from jteamfp.learning.grid import length_of
from jteamfp.numerics.pytree import is_traced, pytree
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Form, Strategies
from jteamfp.seam.loop import Opening
from jteamfp.seam.registry import form_of

MAX_LISTED = 10**8  # steps in a list of those to record
MAX_SPACED = 10**7  # log-spaced steps to record
RANDOM = -1  # in an `Opening`, the action of an agent who starts at random
_MARKS_PER_DECADE = 10


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Start:
    """The state before step 0. By default actions are random, and beliefs are uniform.

    The defaults leave out forbidden actions. A start of your own that uses one is refused if
    `allowed=` forbids it. If a huge penalty does, it is left out, with a warning.

    Args:
        actions: each team's previous action: a joint action, or a list with each agent's action.
        beliefs: the first belief about each team, in any form that `team_nash_gap` takes. The
            default step size, 1 / (k + 1), forgets it after one step.

    Both teams start with every agent at action 1, and believe that the other will stay there:

    >>> start = jt.Start(actions=[7, [1, 1, 1]], beliefs=[np.eye(8)[7]] * 2)
    >>> trap = jt.catalog.coordination_trap()
    >>> ds = jt.simulate(trap, jt.TeamFP(tau=0.1), steps=1000, trials=2, start=start)
    >>> ds["strategy"].argmax("action").values.tolist()
    [[7, 7], [7, 7]]
    """

    actions: Sequence[ArrayLike | Sequence[int] | None] | ArrayLike | None = None
    beliefs: Strategies | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Record:
    """What to record along a run. The gap always is. Recording never changes the run.

    Args:
        steps: the steps to record after, from 0 up; or how many, log-spaced. By default there are
            ten in each decade, ending at the last step.
        beliefs: record the beliefs too.
        payoffs: record each team's expected potential under the beliefs too.
        actions: record every step's actions too, whatever `steps` is.
        measures: `{name: function}`, in a repeated game. A function takes one vector for each team,
            with its agents' actions, and returns one number. It must be written in JAX. The result
            holds it at each recorded step as `name`, and its mean over the steps from 1 to that one
            as `name_mean`.
        targets: `{name: number}`. The result holds `name_reached`: the first step, counted from 1,
            at which that measure was at or above the number; NaN if it never was.

    How often do two agents agree, and when do they first?

    >>> game = jt.TeamGame.from_potentials([[2, 2]], {(0,): [1, 0, 0, 1]})
    >>> def agree(team):
    ...     return team[0] == team[1]
    >>> record = jt.Record(steps=[1000], measures={"agree": agree}, targets={"agree": 1})
    >>> start = jt.Start(actions=[[0, 1]])
    >>> ds = jt.simulate(game, jt.TeamFP(), steps=1000, trials=1, start=start, record=record)
    >>> round(ds["agree_mean"].item(), 2), ds["agree_reached"].item()
    (1.0, 1.0)
    """

    steps: Any = None  # a count or a sequence as it is given, and an array once it is checked
    beliefs: bool = False
    payoffs: bool = False
    actions: bool = False
    measures: Mapping[str, Measure] | None = None
    targets: Mapping[str, float] | None = None


# What a user may pass as `record`: a `Record`, or its `steps` alone.
RecordLike: TypeAlias = Record | Sequence[int] | ArrayLike | None


def as_record(record: RecordLike, steps: int) -> Record:
    """Return a checked `Record` for a run of so many steps. Its steps are a rising int32 array."""
    if not isinstance(record, Record):
        record = Record(steps=record)
    if record.steps is None:
        marks = _default_marks(steps)
    elif is_sequence(record.steps):
        marks = _listed_marks(record.steps, steps)
    else:
        count = whole_number(record.steps, "the number of steps to record", 1, MAX_SPACED)
        marks = _spaced_marks(min(count, steps), steps)

    is_rising = (marks[1:] > marks[:-1]).all()  # this test spares a long range the sort
    if not is_rising:
        marks = np.unique(marks)
    measures = as_measures(record.measures)
    return Record(
        steps=marks.astype(np.int32),
        beliefs=bool(record.beliefs),
        payoffs=bool(record.payoffs),
        actions=bool(record.actions),
        measures=measures,
        targets=as_targets(record.targets, measures),
    )


def _default_marks(steps: int) -> np.ndarray:
    count = math.ceil(_MARKS_PER_DECADE * math.log10(steps))
    spaced = 10 ** (np.arange(count) / _MARKS_PER_DECADE)
    return np.append(spaced.round(), steps)


def _spaced_marks(count: int, steps: int) -> np.ndarray:
    """Return exactly `count` log-spaced steps. Early ones, which would coincide, are 1, 2, 3..."""
    spaced = np.geomspace(steps, 1, count)[::-1].round()
    return np.maximum(spaced, np.arange(1, count + 1))


def _listed_marks(given: Sequence[object], steps: int) -> np.ndarray:
    """Check a list of steps to record. A range is judged before it is written out."""
    count = length_of(given)
    if count > MAX_LISTED:
        raise ValueError(
            f"there are {big(count)} steps to record, and the limit is {MAX_LISTED:,}; "
            "list fewer, or give how many to record, as in record=1000"
        )
    if isinstance(given, range) and given:
        first, last = sorted((given[0], given[-1]))
        whole_number(first, "a step to record", 0, steps)
        whole_number(last, "a step to record", 0, steps)
        stride = min(abs(given.step), steps + 1)  # a range of one step may have any stride
        return np.arange(first, last + 1, stride)

    marks = np.asarray(given)
    are_numbers = marks.ndim == 1 and marks.size > 0 and marks.dtype.kind in "iuf"
    if not are_numbers or (marks != marks.round()).any():
        raise ValueError(
            "the steps to record must be a list of one whole number or more; round any fractions"
        )
    whole_number(marks.min(), "a step to record", 0, steps)
    whole_number(marks.max(), "a step to record", 0, steps)
    return marks


def as_start(game: Game, start: Start | None, other_games: Sequence[Game] = ()) -> Opening:
    """Return a `Start`, checked against a game, and against the masks of a sweep's other games.

    Default beliefs are uniform over all actions here. Each game's loop narrows them to what that
    game allows, and draws the random first actions among those.
    """
    if start is None:
        start = Start()
    if not isinstance(start, Start):
        raise ValueError(
            f"start must be a jt.Start, such as jt.Start(actions=[0, 0]); got {start!r:.60}"
        )
    form = form_of(game)
    actions = _first_actions(form, start.actions)
    if start.beliefs is None:
        beliefs: list[AnyArray] = list(form.uniform())
    else:
        beliefs = form.as_strategies(start.beliefs, "start's beliefs")

    for one in (game, *other_games):
        for team, choices in enumerate(actions):
            if start.actions is not None:
                _check_allowed(form_of(one), team, choices)
            if start.beliefs is not None:
                what = f"start's beliefs[{team}]"
                beliefs[team] = form_of(one).playable(team, beliefs[team], what)
    return Opening(actions=actions, beliefs=beliefs, uniform=start.beliefs is None)


def _first_actions(form: Form, given: Any) -> list[AnyArray]:
    """Return, for each team, its agents' first actions, which are RANDOM where none is given."""
    count = len(form.teams)
    if given is None:
        given = [None] * count
    team_labels = Labels(form.game.team_names, ["team"])
    later_axes = [None] * (getattr(given, "ndim", 1) - 1)
    given = lined_up(given, [team_labels, *later_axes], "start's actions")
    if not is_sequence(given) or len(given) != count:
        raise ValueError(
            f"start's actions must hold one joint action for each of the {count} teams"
        )
    return [_choices(form, team, action) for team, action in enumerate(given)]


def _choices(form: Form, team: int, action: Any) -> AnyArray:
    """Return each agent's action, from a team's joint action or from a list of the agents'."""
    game = form.game
    action_counts = form.teams[team].actions
    what = f"team {team}'s first action"
    if action is None:
        return np.full(len(action_counts), RANDOM, np.int32)

    if not is_sequence(action):
        if is_traced(action):
            return _traced_choices(form, team, action, what)
        joint_action = whole_number(action, what, 0, game.joint_sizes[team] - 1)
        return np.array(choices_of(game.actions[team], joint_action), np.int32)

    agent_names = [game.agent_names[agent] for agent in agents_by_team(game.actions)[team]]
    action = lined_up(action, [Labels(agent_names, ["agent"])], what)
    if len(action) != len(action_counts):
        raise ValueError(
            f"{what} must be one joint action, or a list of {len(action_counts)} agents' actions"
        )
    if is_traced(action):
        return jnp.asarray(action, np.int32)
    choices = []
    for choice, count in zip(action, action_counts):
        choices.append(whole_number(choice, f"an entry of {what}", 0, count - 1))
    return np.array(choices, np.int32)


def _traced_choices(form: Form, team: int, joint_action: AnyArray, what: str) -> AnyArray:
    """Return each agent's action in a traced joint action, where that is a number in C order."""
    action_counts = form.teams[team].actions
    lists_every_profile = form.game.joint_sizes[team] == math.prod(action_counts)
    if not form.has_joint_actions or not lists_every_profile:
        raise ValueError(
            f"in a network or a crowd, give a traced {what} as a vector with each agent's action"
        )
    return jnp.asarray(jnp.unravel_index(joint_action, action_counts), np.int32)


def _check_allowed(form: Form, team: int, choices: AnyArray) -> None:
    """Refuse a first action that `allowed=` forbids in any state, and warn of a penalised one.

    In place of a penalised one the loop draws an allowed action. So it does for a traced one that
    turns out to be forbidden.
    """
    if is_traced((form.allowed, choices)) or (choices == RANDOM).all():
        return
    if form.allowed is None:
        _warn_of_penalised_choices(form, team, np.asarray(choices))
        return
    joint_action = _joint_action(form, team, np.asarray(choices))
    if form.allowed[team][..., joint_action].all():
        return
    what = f"team {team}'s first action, {form.game.joint_action_name(team, joint_action)!r},"
    if not form.allowed.from_penalties:
        raise ValueError(
            f"{what} is forbidden; start at an action that allowed= permits, or leave it as None"
        )
    warnings.warn(f"{what} is penalised, so the team starts at a random allowed one", stacklevel=4)


def _warn_of_penalised_choices(form: Form, team: int, choices: np.ndarray) -> None:
    """Warn of a penalised first action, in a form that forbids actions agent by agent."""
    allowed = form.allowed_choices(team)
    if allowed is None:
        return
    is_allowed = allowed[np.arange(len(choices)), choices]
    if is_allowed.all():
        return
    place = int(is_allowed.argmin())
    game = form.game
    agent = agents_by_team(game.actions)[team][place]
    action_name = game.action_names[agent][choices[place]]
    warnings.warn(
        f"the first action of {game.agent_names[agent]!r}, {action_name!r}, is penalised, so it "
        "starts at a random allowed one",
        stacklevel=5,
    )


def _joint_action(form: Form, team: int, choices: np.ndarray) -> int:
    """Return the number of the joint action that the agents' known actions make."""
    with jax.core.eval_context():  # so that it is a number, even under the caller's jit
        return int(counts_of(form.game.actions[team]).joint(jnp.asarray(choices)))
