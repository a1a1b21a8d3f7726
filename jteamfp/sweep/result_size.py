"""Refusing a result that wouldn't fit in memory, before anything is allocated."""

import math

import jax
import numpy as np

from jteamfp.engine.options import Record
from jteamfp.games.base import Game
from jteamfp.games.checks import in_bytes
from jteamfp.seam.form import Form
from jteamfp.seam.registry import form_of
from jteamfp.sweep.resources import memory_limit

_NUMBER_BYTES = 4  # of a float32 or an int32
_GAPS_WITH_BOUNDS = 3  # where the gap may be inexact, its two bounds are recorded beside it


def check_result_size(game: Game, games: int, trials: int, steps: int, record: Record) -> None:
    """Refuse a result that is too large, of `games` games like this one and `trials` in all."""
    form = form_of(game)
    game_bytes = sum(leaf.nbytes for leaf in jax.tree.leaves(game))
    size = games * game_bytes + trials * _NUMBER_BYTES * _numbers_of_a_trial(form, record)
    if record.actions:
        time_labels = steps * _NUMBER_BYTES
        size += time_labels + trials * steps * _bytes_of_a_played_step(form)
    limit = memory_limit()
    if size > limit:
        raise ValueError(
            f"the result would take {in_bytes(size)}, and the limit is {in_bytes(limit)}, half of "
            "this process's memory; use fewer trials or grid points, or record less"
        )


def _numbers_of_a_trial(form: Form, record: Record) -> int:
    """Return how many numbers a result holds of one trial, apart from its actions."""
    teams = len(form.teams)
    stage_games = math.prod(form.stage_shape)
    action_names = form.game.action_names
    most_actions = max(len(names) for names in action_names)
    marginals = stage_games * len(action_names) * most_actions

    beliefs = stage_games * sum(form.widths)
    each_record = teams + 1  # each team's gap, and their sum
    if form.has_joint_actions:
        beliefs += math.prod(form.play_sizes.values())  # a copy, padded to the widest team
    else:
        beliefs = max(beliefs, math.prod(form.play_sizes.values()))
        each_record *= _GAPS_WITH_BOUNDS
    each_record += 2 * len(record.measures or ())  # each one's value and its mean
    if record.payoffs:
        each_record += teams
    if record.beliefs:
        each_record += beliefs
    return beliefs + marginals + len(record.steps) * each_record


def _bytes_of_a_played_step(form: Form) -> int:
    """Return the bytes that say what was played in one step, in the smallest type that holds it."""
    counts = list(form.stage_shape[-1:])  # of states, since those visited are recorded too
    for team in form.teams:
        if form.has_joint_actions:
            counts.append(team.size)
        else:
            counts.extend(team.actions)
    return form.played_width * np.min_scalar_type(-max(counts)).itemsize
