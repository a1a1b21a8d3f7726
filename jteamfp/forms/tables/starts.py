"""The actions that the teams of a `TeamGame` are taken to have played before step 0."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jteamfp.forms.tables.masks import Masks
from jteamfp.learning.counts import Switches, counts_of
from jteamfp.learning.units import Team
from jteamfp.numerics.indexing import at
from jteamfp.numerics.random_stream import RandomStream, gumbel
from jteamfp.numerics.types import Integer
from jteamfp.seam.loop import Given, Opening, first_choices


class FirstPlay(NamedTuple):
    """One team's joint action before step 0, and `[agent]`: each agent's part in it."""

    action: Array
    choices: Array


def first_play(given: Given, start: Opening, teams: Sequence[Team]) -> list[FirstPlay]:
    """Return what each team played before step 0.

    A team whose first action would be forbidden draws again, among the allowed ones. So a random
    start has the law that it has in the smaller game, and a seed that starts well keeps its play.
    """
    masks: Masks | None = given.tables.masks
    plays = []
    for team, drawn in zip(teams, first_choices(given, start, teams)):
        choices = drawn[:, 0]
        action = team.numbering.joint(choices)
        if masks is not None:
            is_allowed = at(masks.allowed[team.index], action)
            action = jnp.where(is_allowed, action, _second_draw(given, masks, team))
            replacement = choices_in(team, given.shared[team.index], action)
            choices = jnp.where(is_allowed, choices, replacement)
        plays.append(FirstPlay(action, choices))
    return plays


def _second_draw(given: Given, masks: Masks, team: Team) -> Array:
    """Return a joint action drawn from the team's uniform play among allowed actions."""
    # The first draws are at step 0 of the start's stream, so each team's second takes a later step.
    stream = RandomStream(given.keys[-1], jnp.array([1 + team.index], jnp.int32))
    shocks = gumbel(stream.words(team.size))[:, 0]
    log_chances = jnp.log(masks.uniform[team.index].astype(jnp.float32))
    return (log_chances + shocks).argmax().astype(jnp.int32)


def choices_in(team: Team, switches: Switches | None, action: Integer) -> Array:
    """Return `[agent]`: each agent's action within a joint action; in a crowd, in rising order."""
    if switches is None:
        return jnp.stack(jnp.unravel_index(action, team.actions)).astype(jnp.int32)
    agents = jnp.arange(len(team.actions), dtype=jnp.int32)
    return counts_of(team.members).choice(switches, jnp.asarray(action), agents)
