"""The learners of `jteamfp run`, and the grid over their fields.

Each team gets a rule, and in a Markov game a wrapper around it. A field's value comes from its
flag, or else from the learner that `--keep-settings` kept, or else from the rule's default.
"""

import argparse
import dataclasses
import importlib
from typing import Any, NamedTuple

import numpy as np

from jteamfp.cli.output import say
from jteamfp.cli.rule_flags import field_flags, flag_name
from jteamfp.games.checks import real_number
from jteamfp.learning.grid import GAME, Grid
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import Decay
from jteamfp.rules import RULES, WRAPPERS, Entry
from jteamfp.seam.form import Form

_DEFAULT_WRAPPER = "based"
# The schedule of --cool-from. It is the one that a stuck run's advice gives.
_COOLING_SCALE = 100
_COOLING_POWER = 0.35


class Learning(NamedTuple):
    """One learner for each team, and the grid over their fields."""

    learners: Learners
    grid: Grid


def learning_of(args: argparse.Namespace, form: Form, kept: Learning | None = None) -> Learning:
    """Return the learners and the grid that the flags ask for, starting from any that are kept."""
    kept_learners: Learners = [None] * len(form.teams)
    if kept is not None:
        kept_learners = kept.learners
    rule_classes = _rule_classes(args, kept_learners)
    flags = _given_fields(args)
    _check_flags_apply(args, flags, rule_classes, form)

    learners = []
    for team, rule_class in enumerate(rule_classes):
        kept_learner = kept_learners[team]
        fields = _shared_fields(_unwrapped(kept_learner), rule_class)
        for name in _field_names(rule_class):
            if name in flags:
                fields[name] = flags[name][0]
        if _is_stationary(rule_class):
            strategy = args.strategy or fields.get("strategy", _uniform_strategy(form, team))
            learners.append(rule_class(strategy))
            continue
        rule = rule_class(**fields)
        if args.cool_from is not None and hasattr(rule, "tau"):
            rule = dataclasses.replace(rule, tau=_cooling(args.cool_from, rule.tau))
        if form.stage_shape:
            rule = _wrapped(rule, args.model, kept_learner)
        learners.append(rule)

    grid: Grid = {}
    if kept is not None:
        grid = _kept_grid(kept.grid, flags, learners)
    for name, values in flags.items():
        if len(values) > 1:
            grid[name] = values
    if args.cool_from is not None:
        grid = _cooled_grid(grid, args.cool_from)
    return Learning(learners, grid)


# Rules and their fields


def _class_of(entry: Entry) -> type:
    return getattr(importlib.import_module(entry.module), entry.class_name)


def _field_names(learner_or_class: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(learner_or_class)]


def _is_stationary(rule_class: type) -> bool:
    return rule_class is _class_of(RULES["stationary"])


def _is_wrapper(learner: object) -> bool:
    return any(type(learner) is _class_of(entry) for entry in WRAPPERS.values())


def _unwrapped(learner: Any) -> Any:
    """Return the rule within a Markov game's wrapper, and anything else as it is."""
    if _is_wrapper(learner):
        return learner.rule
    return learner


def _shared_fields(kept: object, new_class: type) -> dict[str, Any]:
    """Return those of a kept learner's fields that another class has too; none for None."""
    return {name: getattr(kept, name) for name in _field_names(new_class) if hasattr(kept, name)}


def _rule_classes(args: argparse.Namespace, kept_learners: Learners) -> list[type]:
    """Return the class of each team's rule."""
    if args.keep_settings and "learner" not in args.given:
        return [type(_unwrapped(learner)) for learner in kept_learners]
    names = args.learner.split(",")
    for name in names:
        if name not in RULES:
            raise ValueError(f"unknown rule {name!r}; --learner takes {', '.join(RULES)}")
    teams = len(kept_learners)
    if len(names) == 1:
        names = names * teams
    if len(names) != teams:
        raise ValueError(
            f"got {len(names)} rules for {teams} teams; give one, or one for each team"
        )
    return [_class_of(RULES[name]) for name in names]


def _given_fields(args: argparse.Namespace) -> Grid:
    """Return the values of each field whose flag was given."""
    given = {}
    for flag in field_flags():
        values = getattr(args, flag.field)
        if values:
            given[flag.field] = values
    return given


def _check_flags_apply(
    args: argparse.Namespace, flags: Grid, rule_classes: list[type], form: Form
) -> None:
    """Refuse a flag that no team's learner has a use for."""
    needed_fields = {flag_name(name): name for name in flags}
    if args.cool_from is not None:
        needed_fields["--cool-from"] = "tau"
    if args.strategy:
        needed_fields["--strategy"] = "strategy"
    for flag, field in sorted(needed_fields.items()):
        if not any(field in _field_names(rule_class) for rule_class in rule_classes):
            rules = [name for name, entry in RULES.items() if _class_of(entry) in rule_classes]
            raise ValueError(
                f"{flag} means nothing to {' or '.join(rules)}; leave it out, or change --learner"
            )
    if args.model and not form.stage_shape:
        raise ValueError("--model is for Markov games; leave it out")


def _uniform_strategy(form: Form, team: int) -> list[list[float]] | np.ndarray:
    """Return the strategy of agents who play uniformly, but never a forbidden joint action."""
    if form.allowed is None or np.all(form.allowed[team]):
        return [[1 / count] * count for count in form.teams[team].actions]
    weights = form.uniform()[team] * np.asarray(form.allowed[team])
    return weights / weights.sum(axis=-1, keepdims=True)


def _wrapped(rule: object, model: str | None, kept_learner: object) -> object:
    """Return a rule within the wrapper that --model names, or else the kept or the default one."""
    if model is None and _is_wrapper(kept_learner):
        wrapper_class = type(kept_learner)
    else:
        wrapper_class = _class_of(WRAPPERS[model or _DEFAULT_WRAPPER])
    fields = _shared_fields(kept_learner, wrapper_class)
    fields["rule"] = rule
    return wrapper_class(**fields)


# Grids


def _field_path(key: str) -> list[str]:
    """Return the fields that a grid key names, without its team and its wrapper."""
    path = key.split(".")
    if len(path) > 1 and path[0].isdecimal():
        path = path[1:]
    if len(path) > 1 and path[0] == "rule":
        path = path[1:]
    return path


def _kept_grid(grid: Grid, flags: Grid, learners: Learners) -> Grid:
    """Return a kept grid, less the keys that a flag overrides or that the new rules lack."""
    known_fields: set[str] = set()
    for learner in learners:
        known_fields.update(_field_names(learner), _field_names(_unwrapped(learner)))
    flagged_fields = [flag.field for flag in field_flags()]

    kept = {}
    for key, values in grid.items():
        field = _field_path(key)[0]
        if key.startswith(GAME):
            kept[key] = values
        elif field in flags:
            continue
        elif field in flagged_fields and field not in known_fields:
            say(f"note: leaving out the grid over {key}, which means nothing to this --learner")
        else:
            kept[key] = values
    return kept


# Cooling


def _floor(start: float, tau: object) -> float:
    """Return where cooling from `start` ends: at `tau`, or at the floor of an earlier schedule."""
    if isinstance(tau, Decay):
        floor = float(tau.floor)
    else:
        floor = float(real_number(tau, "tau"))
    if not start > floor:
        raise ValueError(f"--cool-from must be above --tau, {floor:g}")
    return floor


def _cooling(start: float, tau: object) -> Decay:
    return Decay(start=start, scale=_COOLING_SCALE, power=_COOLING_POWER, floor=_floor(start, tau))


def _cooled_grid(grid: Grid, start: float) -> Grid:
    """Return a grid whose temperatures have become the floors of the cooling schedule."""
    cooled: Grid = {}
    for key, values in grid.items():
        path = _field_path(key)
        if path == ["tau"]:
            cooled[f"{key}.floor"] = [_floor(start, tau) for tau in values]
        elif path[0] != "tau" or path == ["tau", "floor"]:
            cooled[key] = values  # the new schedule sets every other field of an earlier one
    return cooled
