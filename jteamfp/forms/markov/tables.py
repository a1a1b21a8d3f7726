"""A Markov game's numbers as its loop reads them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.forms.markov.game import MarkovGame, team_rewards
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.stage_rewards import AllowedRewards, less_shifts, stages_remaining
from jteamfp.forms.markov.transitions import Layers, alike
from jteamfp.forms.tables.masks import Masks, stackable
from jteamfp.games.allowed import allowed_profiles
from jteamfp.games.magnitudes import ordinary
from jteamfp.learning.episodic import Rewards, q_update_of
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.loop import Given


class ShiftChanges(NamedTuple):
    """`[table]`: how much larger each shift was in an old version of checkpoint than in the next.

    A checkpoint holds Q less its shift, so the shift is part of the format. Version 1 took the
    largest reward of all. Version 2 took the largest that isn't huge, among all actions.
    """

    version_1: AnyArray
    version_2: AnyArray


class RewardTables(NamedTuple):
    """The rewards of all teams, or of all agents. A traced game needs no `shift_changes`."""

    rewards: Rewards
    shift_changes: ShiftChanges | None


class Tables(NamedTuple):
    """What the loop reads of a game.

    Attributes:
        teams: the teams' potentials.
        agents: the agents' own rewards, if the game has any.
        masks: what each team may play in each state; None if nothing is forbidden.
        openings: `[state, joint action]` for each team: where a run may start by default.
        running_sums: those of each row of the transitions.
        remaining: `[stage + 1]`: the discounted count of the stages from there on.
    """

    teams: RewardTables
    agents: RewardTables | None
    masks: Masks | None
    openings: list[AnyArray]
    transitions: Layers
    running_sums: AnyArray
    initial: AnyArray
    discount: Real
    remaining: AnyArray
    reward_noise: Real


def tables_of(game: MarkovGame, layout: Layout) -> Tables:
    """Return a game's tables, in float64 where its numbers are known."""
    potentials = team_rewards(game)
    allowed_potentials = AllowedRewards.of(potentials, game.allowed)
    openings = allowed_potentials.openings(game.allowed)
    in_play = allowed_profiles(openings)

    agents = None
    if game.rewards is not None:
        own_rewards = namespace(game).stack(game.rewards)
        agents = _reward_tables(own_rewards, AllowedRewards.of(own_rewards, game.allowed), in_play)

    transitions = Layers.of(game.transitions)
    return Tables(
        teams=_reward_tables(potentials, allowed_potentials, in_play),
        agents=agents,
        masks=Masks.of(layout.teams, game.allowed),
        openings=openings,
        transitions=transitions,
        running_sums=transitions.running_sums(),
        initial=game.initial,
        discount=game.discount,
        remaining=stages_remaining(game),
        reward_noise=game.reward_noise,
    )


def _reward_tables(as_given: AnyArray, allowed: AllowedRewards, in_play: AnyArray) -> RewardTables:
    """Return rewards as Q tables learn them. Their mean and largest are over `in_play` alone."""
    xp = namespace(allowed, in_play)
    shifts = allowed.shifts()
    by_profile = allowed.table.reshape(len(shifts), *in_play.shape)
    table = less_shifts(by_profile, shifts).swapaxes(0, 1)  # [state, table, profile]
    counted = in_play[:, None, :]
    rewards = Rewards(
        table=table,
        shift=shifts,
        mean=xp.where(counted, table, 0).sum((0, 2)) / counted.sum(),
        largest=xp.where(counted, table, -np.inf).max((0, 2)),
    )
    if is_traced(rewards):
        return RewardTables(rewards, shift_changes=None)
    return RewardTables(rewards, _shift_changes(as_given, allowed, shifts))


def _shift_changes(as_given: AnyArray, allowed: AllowedRewards, shifts: AnyArray) -> ShiftChanges:
    has_no_mask = as_given is allowed.table  # which spares a second sort
    usual = allowed.usual if has_no_mask else ordinary([as_given])
    flat = as_given.reshape(len(as_given), -1)
    in_version_1 = flat.max(1)
    in_version_2 = np.where(np.abs(flat) <= usual, flat, -usual).max(1)
    return ShiftChanges(version_1=in_version_1 - in_version_2, version_2=in_version_2 - shifts)


def made_alike(several: Sequence[Tables], layout: Layout) -> list[Tables]:
    """Return several games' tables in one form and of one size, so that they can be stacked."""
    transitions = alike([tables.transitions for tables in several])
    masks = stackable(layout.teams, [tables.masks for tables in several])
    alike_tables = []
    for tables, layers, own_masks in zip(several, transitions, masks):
        idle_layers = len(layers.chances) - len(tables.running_sums)
        running_sums = np.pad(tables.running_sums, ((0, idle_layers), (0, 0)))
        alike_tables.append(
            tables._replace(transitions=layers, running_sums=running_sums, masks=own_masks)
        )
    return alike_tables


def learnt_tables(given: Given, layout: Layout, team: int) -> tuple[RewardTables, slice]:
    """Return the rewards that a team's Q tables are of, and which of their tables are its own."""
    tables: Tables = given.tables
    update = q_update_of(given.learners[team])
    if update is not None and update.per_agent and tables.agents is not None:
        agents = spans([len(shape.actions) for shape in layout.teams])
        return tables.agents, agents[team]
    return tables.teams, slice(team, team + 1)


def rewards_of(given: Given, layout: Layout, team: int) -> Rewards:
    """Return the rewards of each of a team's Q tables."""
    tables, own = learnt_tables(given, layout, team)
    every = tables.rewards
    return Rewards(
        table=every.table[:, own],
        shift=every.shift[own],
        mean=every.mean[own],
        largest=every.largest[own],
    )
