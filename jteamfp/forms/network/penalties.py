"""The actions that a huge penalty forbids in a network, found once, as the game is built.

This is the test of `games/penalties.py`, with each agent in the place of a team. It looks only at
*losses*: how much less an action pays its team than a good action of the same agent, against the
same actions of all the others. So no constant can fool it. An agent's loss is bounded factor by
factor, and factors of one shape are worked on together, so the test takes linear time.

A huge number that only some joint actions meet, such as a fine for a collision, stays a number.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jteamfp.forms.network.network import Choice, Network
from jteamfp.forms.network.wiring import Wiring
from jteamfp.games.magnitudes import FLOAT64_ROUNDING
from jteamfp.games.penalties import (
    SEARCH_ROUNDS,
    SMALLEST_PENALTY,
    Range,
    Stakes,
    cliff_edges,
    dwarf_the_stakes,
    masked_range,
)
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray


def penalised_choices(wiring: Wiring, tables: AnyArray) -> tuple[Choice, ...]:
    """Return the actions that a network's flat tables penalise, whatever the other agents do.

    Traced tables can't be tested, and have none.
    """
    if is_traced(tables) or _largest_loss(wiring, np.asarray(tables)) < SMALLEST_PENALTY:
        return ()
    payoffs = _Payoffs(Network(wiring, tables, forbidden=()))
    reference = payoffs.good_actions()
    at_reference = payoffs.against(reference)
    earned = np.take_along_axis(at_reference, reference[:, None], axis=1)
    losses = np.where(wiring.has_choice, earned - at_reference, 0)

    for edge in cliff_edges([losses]):
        kept = wiring.has_choice & (losses <= edge)
        if _are_penalties(payoffs, reference, kept):
            places = np.argwhere(wiring.has_choice & ~kept).tolist()
            return tuple(Choice(agent, action) for agent, action in places)
    return ()


def _largest_loss(wiring: Wiring, tables: np.ndarray) -> float:
    """Return a quick bound on any agent's loss, which spares most games the test."""
    if not wiring.links:
        return 0.0
    agents = [agent for link in wiring.links for agent in link.agents]
    most_factors = np.bincount(agents).max()
    return float(most_factors * np.ptp(tables))


class _Seats(NamedTuple):
    """Factors of one shape, as the agents on one of their axes see them."""

    agents: np.ndarray  # [factor]
    signs: np.ndarray  # [factor]: 1 if that agent's team wins the table, and -1 if it pays it
    others: np.ndarray  # [other axis, factor]: the other agents
    tables: np.ndarray  # [factor, own action, the others' actions...]

    def against(self, choices: np.ndarray) -> np.ndarray:
        """Return `[factor, action]`: what each action pays while the others play `choices`."""
        factors = np.arange(len(self.agents))
        own_axis_last = np.moveaxis(self.tables, 1, -1)
        return self.signs[:, None] * own_axis_last[factors, *choices[self.others]]

    def losses(self, reference: np.ndarray, allowed: np.ndarray) -> tuple[Range, np.ndarray]:
        """Return bounds `[factor, action]` on the losses, and `[factor]` on the reference's size.

        Both hold while the others keep to `allowed[agent, choice]`.
        """
        factors, actions, *other_counts = self.tables.shape
        columns = np.ones((factors, 1), bool)
        for agents, count in zip(self.others, other_counts):
            combined = columns[:, :, None] & allowed[agents, None, :count]
            columns = combined.reshape(factors, -1)

        paid = self.signs[:, None, None] * self.tables.reshape(factors, actions, -1)
        reference_row = paid[np.arange(factors), reference[self.agents]]
        losses = masked_range(reference_row[:, None, :] - paid, columns[:, None, :])
        return losses, np.abs(reference_row).max(axis=1, where=columns, initial=0)


class _Losses(NamedTuple):
    """Bounds `[agent, choice]` on each action's loss, and `[agent, 1]`: the rounding in them."""

    low: np.ndarray
    high: np.ndarray
    rounding: np.ndarray


class _Payoffs:
    """What each agent's actions pay its team."""

    def __init__(self, network: Network) -> None:
        self.wiring = network.wiring
        factors_by_shape = defaultdict(list)
        for factor, link in enumerate(self.wiring.links):
            factors_by_shape[tuple(self.wiring.shape_of(link.agents))].append(factor)
        self._seats: list[_Seats] = []
        for factors in factors_by_shape.values():
            self._seats.extend(_seats_of(network, factors))

    def against(self, choices: np.ndarray) -> np.ndarray:
        """Return `[agent, choice]`: what each action pays while all others play `choices`."""
        payoffs = np.zeros(self.wiring.has_choice.shape)
        for seats in self._seats:
            _add_rows(payoffs, seats.agents, seats.against(choices))
        return payoffs

    def good_actions(self) -> np.ndarray:
        """Return `[agent]`: an action with no penalty, found by rounds of best responses."""
        choices = np.zeros(len(self.wiring.counts), int)
        for _ in range(1 + SEARCH_ROUNDS):
            payoffs = np.where(self.wiring.has_choice, self.against(choices), -np.inf)
            choices = payoffs.argmax(axis=1)
        return choices

    def losses(self, reference: np.ndarray, allowed: np.ndarray) -> _Losses:
        """Return the losses beside `reference[agent]`, while all others keep to `allowed`."""
        low = np.zeros(allowed.shape)
        high = np.zeros(allowed.shape)
        sizes = np.zeros(len(allowed))
        for seats in self._seats:
            losses, reference_sizes = seats.losses(reference, allowed)
            _add_rows(low, seats.agents, losses.low)
            _add_rows(high, seats.agents, losses.high)
            np.add.at(sizes, seats.agents, reference_sizes)
        return _Losses(low, high, rounding=FLOAT64_ROUNDING * sizes[:, None])


def _seats_of(network: Network, factors: list[int]) -> Iterator[_Seats]:
    """Yield some factors of one shape, as seen from each of their axes."""
    links = [network.wiring.links[factor] for factor in factors]
    agents = np.array([link.agents for link in links]).T
    winners = np.array([link.winner for link in links])
    tables = np.stack([network.table(factor) for factor in factors])
    signs = np.where(np.array(network.wiring.team_of)[agents] == winners, 1.0, -1.0)
    for axis in range(len(agents)):
        others = np.delete(agents, axis, axis=0)
        yield _Seats(agents[axis], signs[axis], others, np.moveaxis(tables, 1 + axis, 1))


def _add_rows(totals: np.ndarray, agents: np.ndarray, rows: np.ndarray) -> None:
    """Add each row to the start of its agent's row of `totals`."""
    np.add.at(totals[:, : rows.shape[1]], agents, rows)


def _are_penalties(payoffs: _Payoffs, reference: np.ndarray, kept: np.ndarray) -> bool:
    """Return whether all the actions that aren't `kept[agent, choice]` pass the test."""
    dropped = payoffs.wiring.has_choice & ~kept
    losses = payoffs.losses(reference, kept)
    sizes = np.abs(np.stack([losses.low, losses.high]))
    is_at_stake = kept & (sizes > losses.rounding)

    stakes = []
    for team in payoffs.wiring.team_agents:
        agents = slice(team.start, team.stop)
        own_sizes = np.unique(sizes[:, agents][is_at_stake[:, agents]])
        least_penalty = losses.low[agents].min(where=dropped[agents], initial=np.inf)
        stakes.append(Stakes(own_sizes.max(initial=0), len(own_sizes), least_penalty))
    if not dwarf_the_stakes(stakes):
        return False
    return _can_be_struck_out(payoffs, reference, kept, max(team.size for team in stakes))


def _can_be_struck_out(
    payoffs: _Payoffs, reference: np.ndarray, kept: np.ndarray, at_stake: float
) -> bool:
    """Return whether the agents can drop their penalised actions in turn, each at no real cost.

    They can't if those actions are good against each other. Where agents are punished for failing
    to meet, the second meeting place is not forbidden.
    """
    allowed = payoffs.wiring.has_choice
    while (allowed != kept).any():
        losses = payoffs.losses(reference, allowed)
        is_no_better = losses.low >= -2 * at_stake - losses.rounding
        struck_out = allowed & ~kept & is_no_better
        if not struck_out.any():
            return False
        allowed = allowed & ~struck_out
    return True
