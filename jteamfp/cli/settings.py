"""The settings of `jteamfp run`: those that the flags give, and those kept from a result."""

import argparse
import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

import jteamfp as jt
from jteamfp.cli.description import run_size, settings_lines
from jteamfp.cli.games import game_grid, game_of, given_file_options, is_in_catalogue
from jteamfp.cli.learners import Learning, learning_of
from jteamfp.cli.output import say
from jteamfp.engine.options import Record, Start, as_record
from jteamfp.files.atomic import as_path
from jteamfp.files.result import open_result
from jteamfp.files.run import Run
from jteamfp.files.stored import NotStoredError
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, whole_number
from jteamfp.learning.grid import GAME, Grid
from jteamfp.learning.protocol import Learners
from jteamfp.seam.registry import form_of


class Settings(NamedTuple):
    """The arguments of `jt.simulate` that decide a result's numbers, and what its steps count."""

    game: Game | Sequence[Game] | Callable[..., Game]
    learners: Learners
    grid: Grid
    steps: int
    trials: int
    seed: int
    start: Start
    record: Record
    step_name: str


def settings_of(args: argparse.Namespace) -> Settings:
    """Return the settings that the arguments of `jteamfp run` ask for."""
    if args.keep_settings:
        return _kept_settings(args)
    if not _names_a_result(args.game):
        return _new_settings(args)

    earlier = Run.read(open_result(args.game))
    if len(earlier.games) > 1:
        raise ValueError(
            f"{args.game} holds {len(earlier.games)} games; add --keep-settings to run them all "
            "again, or take one from jt.recipe(path)['game']"
        )
    settings = _new_settings(args)
    size = run_size(earlier.trials, earlier.steps, settings.step_name)
    left_behind = "; ".join([size, *settings_lines(earlier)])
    say(
        f"note: taking only the game from {args.game}, and not the settings of its run "
        f"({left_behind}); add --keep-settings to keep them"
    )
    return settings


def _names_a_result(game: str) -> bool:
    path = as_path(game)
    return path.suffix.lower() == ".nc" and path.is_file()


def _new_settings(args: argparse.Namespace) -> Settings:
    """Return the settings that the flags and their defaults give."""
    varied = game_grid(args)
    first_point = {name: values[0] for name, values in varied.items() if values}
    first_game = game_of(args, **first_point)
    game: Game | Callable[..., Game] = first_game
    if varied:
        game = functools.partial(game_of, args)
    form = form_of(first_game)
    learning = learning_of(args, form)
    grid_over_games = {GAME + name: values for name, values in varied.items()}
    return Settings(
        game=game,
        learners=learning.learners,
        grid=grid_over_games | learning.grid,
        steps=args.steps,
        trials=args.trials,
        seed=args.seed,
        start=Start(actions=args.start),
        record=Record(steps=args.record, actions=args.record_actions),
        step_name=form.step_name,
    )


def _kept_settings(args: argparse.Namespace) -> Settings:
    """Return the settings of the result that GAME names, except where a flag gives another."""
    _check_only_a_result_is_named(args)
    ds = open_result(args.game)
    game = Run.read(ds).games[0]
    form = form_of(game)
    if form.stored.only_described(game) is not None:
        raise ValueError(
            f"--keep-settings can't run the game of {args.game} again, since a file holds no "
            "function; run the game's .py file, or use jt.recipe(path, game=...) in Python"
        )
    try:
        recipe = jt.recipe(ds)
    except NotStoredError:
        raise ValueError(
            f"--keep-settings can't keep the learners of {args.game}, since a file holds no "
            "function and no rule of your own; leave it out and give flags, or pass them again "
            "in Python, with jt.recipe(path, learner=..., grid=...)"
        ) from None
    learning = learning_of(args, form, Learning(recipe["learner"], recipe["grid"]))

    counts = {}
    for name in ("steps", "trials", "seed"):
        if name in args.given:
            counts[name] = getattr(args, name)
        else:
            counts[name] = recipe[name]
    steps = whole_number(counts["steps"], "steps", 1, MAX_STEPS)

    start = recipe["start"]
    if args.start is not None:
        start = dataclasses.replace(start, actions=args.start)

    record = recipe["record"]
    if args.record is not None:
        record = dataclasses.replace(record, steps=args.record)
    elif steps != recipe["steps"]:
        recorded = _recorded_likewise(record.steps, recipe["steps"], steps)
        record = dataclasses.replace(record, steps=recorded)
    if args.record_actions:
        record = dataclasses.replace(record, actions=True)

    return Settings(
        game=recipe["game"],
        learners=learning.learners,
        grid=learning.grid,
        steps=steps,
        trials=counts["trials"],
        seed=counts["seed"],
        start=start,
        record=record,
        step_name=form.step_name,
    )


def _check_only_a_result_is_named(args: argparse.Namespace) -> None:
    """Refuse --keep-settings for a game from the catalogue, or beside a flag for the game."""
    if is_in_catalogue(args.game):
        raise ValueError(
            f"--keep-settings needs a result to take them from, and {args.game} is in the "
            "catalogue; give a file that `jteamfp run` wrote, or leave the flag out"
        )
    game_flags = given_file_options(args)
    if args.param:
        game_flags.append("param")
    if args.grid:
        game_flags.append("grid")
    if game_flags:
        raise ValueError(
            f"--keep-settings runs the games that {args.game} holds, which --{game_flags[0]} "
            "can't change; leave one out"
        )


def _recorded_likewise(
    recorded: Sequence[int], old_steps: int, steps: int
) -> int | list[int] | None:
    """Return what a run of `steps` should record, to match an earlier one of `old_steps`.

    A result lists its recorded steps, however they were asked for. If they are the default ones,
    this is None. If they are log-spaced, it is their number. Otherwise it is those of them that
    the new run reaches, and its last step.
    """
    for request in (None, len(recorded)):
        if np.array_equal(recorded, as_record(request, old_steps).steps):
            return request
    reached = [step for step in recorded if step < steps]
    return [*reached, steps]
