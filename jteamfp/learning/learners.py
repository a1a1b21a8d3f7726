"""The learners of all teams, checked against a game."""

from collections.abc import Sequence

import jax
import numpy as np

from jteamfp.learning.episodic import Episodic
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.learning.rule import Rule, as_rule
from jteamfp.learning.schedules import Function, Schedule, check_range
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import Tree


def as_data(learners: Learners) -> tuple[Tree, ...]:
    """The learners with any function among its leaves made structure, so that it can pass through jit."""
    return jax.tree.map(lambda leaf: Function(leaf) if callable(leaf) else leaf, tuple(learners))


def rules_of(learners: Learners) -> list[Rule]:
    """The rule that chooses each team's actions."""
    return [as_rule(one.rule if isinstance(one, Episodic) else one) for one in learners]


def long_runs_of(teams: Sequence[Team], learners: Learners) -> list[LongRun | None]:
    """The same, for teams of these shapes."""
    return [rule.long_run(team) for rule, team in zip(rules_of(learners), teams)]


def step_sizes(learners: Learners) -> list[Schedule]:
    """The step size of each built-in rule that has one."""
    return [rule.step_size for rule in rules_of(learners) if rule.has_step_size]


def step_size_of(learners: Learners) -> Schedule:
    """The common step size of the beliefs; None for the exact average."""
    return next(iter(step_sizes(learners)), None)


def check_learners(teams: Sequence[Team], learners: Learners, steps: int) -> None:
    """Refuse settings that don't fit the teams or the length of the run."""
    for team, one, rule in zip(teams, learners, rules_of(learners)):
        rule.check(team, steps)
        if isinstance(one, Episodic):
            check_range(one.q_step_size, "q_step_size", steps, 1)
    first, *others = step_sizes(learners) or [None]
    for other in others:
        flat: list[Tree] = [jax.tree.flatten(size) for size in (first, other)]
        (values, form), (other_values, other_form) = flat
        if form != other_form or (
            not is_traced((first, other)) and not np.array_equal(values, other_values)
        ):
            raise ValueError(
                f"the teams have different step sizes, {first!r} and {other!r}, but beliefs are common to all "
                "agents; give every learner the same step_size"
            )
