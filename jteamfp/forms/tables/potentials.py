"""From agents' payoffs to teams' potentials, or to a witness that there are none.

Only allowed joint actions count. A forbidden one gets a potential too, but it may fail the checks,
and the rounding of its penalty reaches no allowed one.
"""

import itertools
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jteamfp.forms.tables.witnesses import cycle_witness
from jteamfp.games.allowed import Allowed, allowed_profiles, known_masks
from jteamfp.games.base import Game
from jteamfp.games.crowds import agents_of
from jteamfp.games.magnitudes import centred, ordinary, tolerance
from jteamfp.games.penalties import whole_terms, with_penalties_masked
from jteamfp.games.teams import agents_by_team


class NoTeamGameError(ValueError):
    """Payoffs that aren't those of a team game, because some team has no potential."""

    def __init__(self, witness: str, players: Game | None = None) -> None:
        super().__init__(witness)
        self.witness = witness
        self.players = players


class Found(NamedTuple):
    """A game's tables of potentials, and the joint actions that its mask and penalties allow."""

    potentials: dict[tuple[int, ...], np.ndarray]
    allowed: Allowed | None


def find_potentials(
    players: Game, payoffs: Sequence[np.ndarray], allowed: Allowed | None = None
) -> Found:
    """Return the potentials of `payoffs[agent][a_0, ..., a_last]`, pairwise where they can be."""
    by_team = [payoffs[agents.start : agents.stop] for agents in agents_by_team(players.actions)]
    masks = known_masks(allowed, players.joint_sizes)
    whole = [_team_potential(players, team, own, masks) for team, own in enumerate(by_team)]

    terms = whole_terms([potential[None] for potential in whole])
    unpenalised = with_penalties_masked(allowed, players.actions, terms)
    if unpenalised is not allowed:
        # The first pass may have walked through a penalty, and taken its rounding along.
        masks = known_masks(unpenalised, players.joint_sizes)
        whole = [_team_potential(players, team, own, masks) for team, own in enumerate(by_team)]

    slacks = [_slack(own, team, masks) * len(by_team) for team, own in enumerate(by_team)]
    return Found(_as_tables(players, whole, masks, slacks), unpenalised)


def allowed_block(table: np.ndarray, masks: Sequence[np.ndarray]) -> np.ndarray:
    """Return the entries of a table, with an axis for each team, at which every team is allowed."""
    if all(mask.all() for mask in masks):
        return table
    return table[np.ix_(*masks)]


def _slack(payoffs: Sequence[np.ndarray], team: int, masks: Sequence[np.ndarray]) -> float:
    """Return the size under which a difference of one team's agents' payoffs is rounding."""
    blocks = [allowed_block(table, masks) for table in payoffs]
    spread = max(float(np.ptp(block, axis=team).max()) for block in blocks)
    return tolerance(blocks, spread)


# One team's potential


def by_agent(table: np.ndarray, axis: int, counts: Sequence[int]) -> np.ndarray:
    """Return a table with an axis for each agent of the team on `axis`, and one for all else."""
    return np.moveaxis(table, axis, 0).reshape(*counts, -1)


def _team_potential(
    players: Game, team: int, payoffs: Sequence[np.ndarray], masks: Sequence[np.ndarray]
) -> np.ndarray:
    """Return `[a_0, ..., a_last]`: the potential of one team's agents' payoffs."""
    if all(np.array_equal(table, payoffs[0]) for table in payoffs[1:]):
        return payoffs[0]
    counts = agents_of(players.actions[team])
    own = [by_agent(table, team, counts) for table in payoffs]
    own_mask = masks[team].reshape(*counts, 1)
    potential = _walk(own, masks[team].reshape(counts))

    # An agent's payoff may differ from the potential only by a term that it can't influence.
    profiles = np.reshape(allowed_profiles(masks), payoffs[0].shape)
    is_allowed = by_agent(profiles, team, counts)
    slack = _slack(payoffs, team, masks) * len(counts)
    for agent, table in enumerate(own):
        if largest_drift(table - potential, agent, is_allowed) > slack:
            raise NoTeamGameError(cycle_witness(players, team, own), players)

    # The term that the whole team can't influence is that of its agents' mean payoff. One agent's
    # huge loss is not the others', so joint actions that have one stay out of the mean.
    usual = ordinary([allowed_block(table, masks) for table in payoffs])
    losses = centred(np.where(own_mask, potential, -np.inf).reshape(-1, potential.shape[-1]))
    largest_loss = 4 * len(counts) * usual  # twice what one move by each agent can lose
    is_usual = np.reshape(losses >= -largest_loss, potential.shape)
    remainder = np.mean(own, axis=0) - potential
    potential += remainder.mean(axis=tuple(range(len(counts))), keepdims=True, where=is_usual)

    own_first_shape = np.moveaxis(payoffs[0], team, 0).shape
    return np.moveaxis(potential.reshape(own_first_shape), 0, team)


def largest_drift(array: np.ndarray, axis: int, mask: np.ndarray) -> float:
    """Return the most that an array changes along one axis, among the entries that `mask` marks."""
    highest = array.max(axis=axis, where=mask, initial=-np.inf)
    lowest = array.min(axis=axis, where=mask, initial=np.inf)
    return float((highest - lowest).max())


def _walk(payoffs: Sequence[np.ndarray], mask: np.ndarray) -> np.ndarray:
    """Return a potential that is 0 at the first allowed joint action, in the shape of `by_agent`.

    It walks to each other joint action, one agent's move at a time, and adds what the mover gains.
    The allowed ones are reached first, and only through each other.
    """
    potential = np.zeros_like(payoffs[0])
    reached = np.zeros(mask.shape, bool)
    reached.flat[mask.argmax()] = True
    for targets in (mask, np.ones_like(mask)):
        count = 0
        while count < reached.sum() and not reached.all():
            count = reached.sum()
            for agent, table in enumerate(payoffs):
                is_new = targets & ~reached & reached.any(axis=agent, keepdims=True)
                origin = reached.argmax(axis=agent, keepdims=True)[..., None]
                gain = table - np.take_along_axis(table, origin, axis=agent)
                arrived = np.take_along_axis(potential, origin, axis=agent) + gain
                potential[is_new] = arrived[is_new]
                reached |= is_new
    return potential


# A potential as a sum over pairs of teams


class Pairwise(NamedTuple):
    """A team's tables against each other team, and what their sum leaves of its potential."""

    tables: dict[tuple[int, ...], np.ndarray]
    remainder: np.ndarray


def split_pairwise(potential: np.ndarray, team: int, masks: Sequence[np.ndarray]) -> Pairwise:
    """Return a team's tables against each other team, each taken while the rest stay put."""
    if potential.ndim == 1:
        return Pairwise({(team,): potential}, np.zeros_like(potential))
    resting = _resting_actions(potential, masks)
    tables: dict[tuple[int, ...], np.ndarray] = {}
    remainder = potential
    for other in range(potential.ndim):
        if other == team:
            continue
        index = [slice(action, action + 1) for action in resting]
        index[team] = slice(None)
        index[other] = slice(None)
        part = remainder[tuple(index)]
        own_first = np.moveaxis(part, team, 0)
        tables[team, other] = own_first.reshape(potential.shape[team], potential.shape[other])
        remainder = remainder - part
    return Pairwise(tables, remainder)


def _resting_actions(potential: np.ndarray, masks: Sequence[np.ndarray]) -> list[int]:
    """Return each team's first allowed action with the fewest huge payoffs.

    A huge payoff where a team rests would be in every table.
    """
    if potential.ndim == 2:
        return [0, 0]  # nobody rests
    block = allowed_block(potential, masks)
    is_huge = np.abs(block) > ordinary([block])
    resting = []
    for team, mask in enumerate(masks):
        huge_count = np.moveaxis(is_huge, team, 0).reshape(mask.sum(), -1).sum(axis=1)
        resting.append(int(np.flatnonzero(mask)[huge_count.argmin()]))
    return resting


def _as_tables(
    players: Game, whole: Sequence[np.ndarray], masks: Sequence[np.ndarray], slacks: Sequence[float]
) -> dict[tuple[int, ...], np.ndarray]:
    """Return the tables of each team's whole potential: pairwise ones, if they suffice."""
    pairwise = []
    with_remainder = []
    can_influence_remainder = False
    for team, (potential, slack) in enumerate(zip(whole, slacks)):
        split = split_pairwise(potential, team, masks)
        pairwise.append(split.tables)
        remainder = allowed_block(split.remainder, masks)
        if np.abs(remainder - remainder.take([0], axis=team)).max() > slack:
            can_influence_remainder = True
            with_remainder.append(team)
        elif np.abs(remainder).max() > slack:
            with_remainder.append(team)

    for team in with_remainder:
        if can_influence_remainder:  # the game isn't pairwise anyway, so nothing need be left out
            pairwise[team] = _one_table(whole[team], team)
            continue
        warnings.warn(
            f"the payoff of {players.team_names[team]!r} has a term in two other teams' actions "
            "alone. It changes neither play nor the gap, and is left out, also from that team's "
            "value",
            stacklevel=4,
        )
    return {teams: table for own in pairwise for teams, table in own.items()}


def _one_table(potential: np.ndarray, team: int) -> dict[tuple[int, ...], np.ndarray]:
    """Return a team's whole potential as one table, over the teams that it depends on."""
    others = [other for other in range(potential.ndim) if other != team]
    matters = [bool(np.ptp(potential, axis=other).any()) for other in others]
    index = [slice(None) if counts else 0 for counts in matters]
    teams = (team, *itertools.compress(others, matters))
    return {teams: np.moveaxis(potential, team, 0)[(slice(None), *index)]}
