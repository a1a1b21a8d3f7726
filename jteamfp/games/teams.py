"""The teams of a game and their agents' numbers of actions, with the limits on their sizes."""

import functools
import itertools
from collections.abc import Sequence
from typing import TypeAlias

from jteamfp.games.checks import MAX_ENTRIES, MAX_JOINT, big, is_sequence
from jteamfp.games.crowds import (
    SITES_ADVICE,
    Member,
    agents_of,
    as_members,
    check_listable,
    is_crowded,
    joint_size,
    size_as_crowds,
)
from jteamfp.numerics.types import AnyArray

# For each team, its members: an agent's number of actions, or a `Crowd`.
Actions: TypeAlias = tuple[tuple[Member, ...], ...]
# The same for a game without crowds.
PlainActions: TypeAlias = tuple[tuple[int, ...], ...]


def as_actions(actions: object, no_crowds_in: str | None = None) -> Actions:
    """Return a user's `actions`, checked. `no_crowds_in` names a caller that takes no crowd."""
    teams = list(actions) if is_sequence(actions) else []
    if not teams or not all(is_sequence(team) and len(team) for team in teams):
        raise ValueError(
            "actions must list, for each team, the number of actions of each of its agents, "
            f"such as [[2, 2], [2, 3]]; got {actions!r:.80}"
        )
    checked = tuple(as_members(team) for team in teams)
    if no_crowds_in and has_crowds(checked):
        raise ValueError(
            f"{no_crowds_in} takes no Crowd; list its agents one by one, or use "
            "TeamGame.from_potentials"
        )
    return checked


def as_plain_actions(actions: object, caller: str) -> PlainActions:
    """Return a user's `actions`, checked, for a caller that takes no crowd."""
    teams = as_actions(actions, no_crowds_in=caller)
    return tuple(tuple(agents_of(team)) for team in teams)


def has_crowds(actions: Actions) -> bool:
    """Return whether any team has a crowd."""
    return any(is_crowded(team) for team in actions)


def agents_by_team(actions: Actions) -> list[range]:
    """Return the numbers of each team's agents. Agents are numbered from 0, team by team."""
    teams = []
    first = 0
    for team in actions:
        count = len(agents_of(team))
        teams.append(range(first, first + count))
        first += count
    return teams


def check_joint_sizes(actions: Actions) -> tuple[int, ...]:
    """Return each team's number of joint actions, and refuse a team with too many to list."""
    for member in itertools.chain(*actions):
        check_listable(member)
    sizes = tuple(joint_size(team) for team in actions)
    largest = max(sizes)
    if largest > MAX_JOINT:
        raise ValueError(
            f"team {sizes.index(largest)} has {big(largest)} joint actions, and the limit is "
            f"{MAX_JOINT:,}; {forms_that_fit(actions)}"
        )
    return sizes


def pairwise_entries(sizes: Sequence[int]) -> int:
    """Return how many numbers it takes to give each team a table against each other team."""
    return sum(sizes) ** 2 - sum(size**2 for size in sizes)


def forms_that_fit(actions: Actions) -> str:
    """Return advice: the forms of game with room for these teams, and what each asks of payoffs."""
    sizes = [joint_size(team) for team in actions]
    forms = []
    if max(sizes) <= MAX_JOINT:
        # Each team's joint actions are the rows of two factors for each of its opponents.
        opponents = max(len(sizes) - 1, 1)
        rank = MAX_ENTRIES // (2 * opponents * sum(sizes))
        forms.append(f"jt.LowRank tables, if their rank is at most {rank:,}")
    crowd_sizes = [size_as_crowds(team) for team in actions]
    if max(crowd_sizes) <= MAX_JOINT and sum(crowd_sizes) < sum(sizes):
        crowd = "a jt.Crowd"
        if pairwise_entries(crowd_sizes) > MAX_ENTRIES:
            crowd += " with jt.LowRank tables"
        forms.append(f"{crowd}, if teammates are interchangeable")
    if any(len(agents_of(team)) > 1 for team in actions):
        action_counts = {count for team in actions for count in agents_of(team)}
        if len(action_counts) == 1:
            forms.append(SITES_ADVICE)
        forms.append(
            "a NetworkGame, only if the payoffs are a sum of terms that each involve a few agents"
        )
    forms.append("smaller teams")
    return "use " + "; or ".join(forms)


def product_strategy(marginals: Sequence[AnyArray]) -> AnyArray:
    """Return `[joint action]`: the strategy of agents who play these marginals independently."""
    return functools.reduce(_flat_outer_product, marginals)


def _flat_outer_product(slow: AnyArray, fast: AnyArray) -> AnyArray:
    return (slow[:, None] * fast[None, :]).reshape(-1)
