"""The log probability of a path of play."""

import functools
import warnings
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jteamfp.engine.options import Start, as_start
from jteamfp.engine.rollout import LearnerLike
from jteamfp.games.base import Game
from jteamfp.games.checks import check_unmasked
from jteamfp.games.labels import Labels, given_axes, lined_up
from jteamfp.learning.learners import check_learners, rules_of
from jteamfp.learning.schedules import read_afresh
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Form
from jteamfp.seam.learners import as_learners, known_long_runs
from jteamfp.seam.loop import Given, Opening, Replay
from jteamfp.seam.registry import form_of


class _Path(NamedTuple):
    """A path of play.

    Attributes:
        joint_actions: `[time, team]`.
        exists: whether every action is one of its team's. Only a traced path can fail that here.
        starts_allowed: whether the game allows the actions of step 0.
    """

    joint_actions: AnyArray
    exists: ArrayLike
    starts_allowed: ArrayLike


def log_likelihood(
    game: Game, learner: LearnerLike, played: ArrayLike, *, start: Start | None = None
) -> Array:
    """Return the log probability of a path of play: of its steps after the first, given the first.

    It is differentiable in the learner and in the game, and works under jit and vmap. It is for
    Team-FP, Independent Team-FP and stationary teams, in a `TeamGame` or in a network that is small
    enough for one.

    An impossible path gives -inf. Outside jit, vmap and grad, a warning names its first impossible
    step.

    Args:
        played: `[time, team]`, the joint actions from step 0 on, as in `ds["played"]`. In a network
            it is `[time, agent]`. Labelled columns are matched with the teams' or agents' names.
        start: for its `beliefs`, which matter unless the first step size is 1.

    >>> game, record = jt.catalog.oneill(), jt.Record(actions=True)
    >>> run = jt.rollout(jax.random.key(0), game, jt.TeamFP(tau=0.3), steps=1000, record=record)
    >>> logs = [jt.log_likelihood(game, jt.TeamFP(tau=tau), run.played) for tau in (0.1, 0.3, 0.9)]
    >>> int(np.argmax(logs))
    1
    """
    form = form_of(game)
    listed = form.listed("the likelihood of a path")
    replay = listed.replay()
    if replay is None:
        raise ValueError(
            f"a path of play in a {type(game).__name__} has no known likelihood; use a TeamGame"
        )
    learners = as_learners(game, learner)
    lacks = "has no likelihood; use TeamFP, IndependentTeamFP or Stationary"
    known_long_runs(listed.game, learners, lacks)
    path = _as_path(form, listed, played)
    check_learners(replay.teams, learners, len(path.joint_actions))

    given = Given(
        shared=replay.shared(),
        tables=replay.precise_tables(listed.game),
        learners=read_afresh(tuple(learners)),
        keys=None,
    )
    opening = as_start(listed.game, start)
    log = _log_likelihood(replay, given, opening, path)
    if not is_traced(log) and np.isneginf(log):
        step = _first_impossible_step(replay, given, opening, path)
        warnings.warn(_why_impossible(listed, path, step), RuntimeWarning, stacklevel=2)
    return log


@functools.partial(jax.jit, static_argnums=0)
def _log_likelihood(replay: Replay, given: Given, start: Opening, path: _Path) -> Array:
    """Return the log likelihood; NaN if a traced action or setting is out of range."""
    is_sound = jnp.asarray(path.exists)
    for rule in rules_of(given.learners):
        is_sound &= rule.has_sound_settings()
    beliefs = replay.first_beliefs(given, start)
    played = jnp.asarray(path.joint_actions)
    log = replay.log_chance(given, beliefs, played[0], played, first=1)
    log = jnp.where(path.starts_allowed, log, -jnp.inf)
    return jnp.where(is_sound, log, jnp.nan)


@functools.partial(jax.jit, static_argnums=0)
def _log_chances(replay: Replay, given: Given, start: Opening, played: Array) -> Array:
    beliefs = replay.first_beliefs(given, start)
    return replay.log_chances(given, beliefs, played[0], played)


def _first_impossible_step(replay: Replay, given: Given, start: Opening, path: _Path) -> int:
    if not path.starts_allowed:
        return 0
    logs = np.array(_log_chances(replay, given, start, path.joint_actions))
    logs[0] = 0  # step 0 is given
    return int(logs.argmin())


def _why_impossible(form: Form, path: _Path, step: int) -> str:
    """Return the warning for a path whose first impossible step is this one."""
    opening = f"the path has probability 0, so its log likelihood is -inf: at step {step}"
    actions = np.asarray(path.joint_actions)
    for team, mask in enumerate(form.allowed or ()):
        if not mask[actions[step, team]]:
            return (
                f"{opening}, team {team} plays the forbidden joint action {actions[step, team]}; "
                "check the path's numbering against the game's"
            )
    return (
        f"{opening}, the learners can't go from the joint actions {actions[step - 1].tolist()} to "
        f"{actions[step].tolist()}; under TeamFP only one agent of a team moves at a step, so "
        "check that no step is missing, or use IndependentTeamFP or groups"
    )


def _as_path(form: Form, listed: Form, played: ArrayLike) -> _Path:
    """Check what a user gave as `played`, and return it as the joint actions of `listed`."""
    game = form.game
    if form.has_joint_actions:
        column = "team"
        names = game.team_names
        action_counts = np.array(game.joint_sizes)
    else:
        column = "agent"
        names = game.agent_names
        action_counts = np.concatenate([team.actions for team in form.teams])
    actions = _as_table(played, Labels(names, [column]), column)

    exists = (actions >= 0) & (actions < action_counts[None, :]) & (actions == actions.round())
    if not is_traced(actions) and not exists.all():
        time, place = np.argwhere(~exists)[0]
        raise ValueError(
            f"played[{time}, {place}] is {actions[time, place]}, "
            f"but must be from 0 to {action_counts[place] - 1}"
        )
    actions = actions.astype(np.int32)
    if not form.has_joint_actions:
        actions = _joined_by_team(form, actions)
    return _Path(actions, exists.all(), _are_allowed(listed, actions[0]))


def _as_table(played: Any, columns: Labels, column: str) -> AnyArray:
    """Return `played` as an array of numbers, `[time, column]`, in the game's order."""
    layout = f"[time, {column}], with {len(columns)} columns"
    check_unmasked(played, "played")
    if "time" in getattr(played, "dims", ()) and played.ndim == 2:
        played = played.transpose("time", ...)
    if len(given_axes(played)) == 2 and played.shape[1] == len(columns):
        played = lined_up(played, [None, columns], "played")
    try:
        actions = namespace(played).asarray(played)
    except ValueError:
        raise ValueError(f"played must be a rectangular array {layout}") from None

    if actions.dtype.kind not in "iuf":
        raise ValueError(
            f"played holds {actions.dtype}, but must be whole numbers {layout}; "
            + _mend_for_contents(played)
        )
    if actions.shape[1:] != (len(columns),) or not len(actions):
        raise ValueError(
            f"played has shape {actions.shape}, but must be whole numbers {layout}; "
            + _mend_for_shape(actions.shape, len(columns), column)
        )
    return actions


def _mend_for_contents(played: object) -> str:
    if played is None:
        return "a run keeps its actions only with record=jt.Record(actions=True)"
    return "give each action by its number, and not by its name"


def _mend_for_shape(shape: tuple[int, ...], wanted_columns: int, column: str) -> str:
    """Return the likeliest mend for a path of this shape."""
    if len(shape) > 2:
        return 'select one trial, as in ds["played"].isel(trial=0); for several paths, use vmap'
    if len(shape) < 2:
        return f"give a row for each step, with an entry for each {column}"
    rows, columns = shape
    if rows == 0:
        return "give at least one step"
    if rows == wanted_columns:
        return "transpose it"
    if column == "team" and columns > wanted_columns:
        return (
            "drop any other columns, and give each team's joint action and not its agents' "
            "actions: jt.joint_actions(team) lists the joint actions in order"
        )
    return f"give one column for each {column}"


def _joined_by_team(form: Form, by_agent: AnyArray) -> AnyArray:
    """Return `[time, team]`: the joint actions that the agents' actions, `[time, agent]`, make."""
    columns = spans([len(team.actions) for team in form.teams])
    joint_actions = []
    for team, own in zip(form.teams, columns):
        with jax.ensure_compile_time_eval():  # so that a known path stays known under jit
            choices = jnp.asarray(by_agent[:, own])
            joint_actions.append(jax.vmap(team.numbering.joint)(choices))
    return namespace(by_agent).stack(joint_actions, 1)


def _are_allowed(form: Form, joint_actions: AnyArray) -> ArrayLike:
    """Return whether every team may take its joint action."""
    xp = namespace(form.allowed, joint_actions)
    are_allowed = np.True_
    for team, mask in enumerate(form.allowed or ()):
        are_allowed = are_allowed & xp.asarray(mask)[joint_actions[team]]
    return are_allowed
