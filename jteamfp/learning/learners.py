"""Questions about the learners of all teams together."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jteamfp.learning.episodic import Episodic
from jteamfp.learning.long_run import LongRun
from jteamfp.learning.protocol import Learners
from jteamfp.learning.rule import Rule, as_rule
from jteamfp.learning.schedules import Schedule, check_range
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import is_traced


def rules_of(learners: Learners) -> list[Rule[Any]]:
    """Return the rule that chooses each team's actions."""
    rules = []
    for learner in learners:
        if isinstance(learner, Episodic):
            rules.append(as_rule(learner.rule))
        else:
            rules.append(as_rule(learner))
    return rules


def long_runs_of(teams: Sequence[Team], learners: Learners) -> list[LongRun | None]:
    """Return each team's chain under frozen beliefs, or None where it isn't known."""
    return [rule.long_run(team) for rule, team in zip(rules_of(learners), teams)]


def step_sizes(learners: Learners) -> list[Schedule | None]:
    """Return the step size of the beliefs that each rule asks for, if it asks for one."""
    return [rule.step_size for rule in rules_of(learners) if rule.has_step_size]


def step_size_of(learners: Learners) -> Schedule | None:
    """Return the common step size of the beliefs; None for the exact average."""
    sizes = step_sizes(learners)
    if not sizes:
        return None
    return sizes[0]


def check_learners(teams: Sequence[Team], learners: Learners, steps: int) -> None:
    """Refuse settings that don't fit the teams or the length of the run."""
    for team, learner, rule in zip(teams, learners, rules_of(learners)):
        rule.check(team, steps)
        if isinstance(learner, Episodic):
            check_range(learner.q_step_size, "q_step_size", steps, most=1)

    sizes = step_sizes(learners)
    for other in sizes[1:]:
        if _are_known_to_differ(sizes[0], other):
            raise ValueError(
                f"the teams have different step sizes, {sizes[0]!r} and {other!r}, but beliefs are "
                "common to all agents; give every learner the same step_size"
            )


def _are_known_to_differ(first: Schedule | None, second: Schedule | None) -> bool:
    """Return whether two step sizes differ in form, or in values that aren't traced."""
    first_form: object = jax.tree.structure(first)
    if first_form != jax.tree.structure(second):
        return True
    if is_traced((first, second)):
        return False
    return not np.array_equal(jax.tree.leaves(first), jax.tree.leaves(second))
