"""A huge penalty, turned into a mask once, as a game is built.

The test looks only at *losses*: how much less an action pays than a good one, against the same
actions of the other teams. A constant, or a term in the others' actions, changes no loss. Actions
are penalised if each of them loses at least `CLIFF` times what is at stake among the rest, whatever
allowed actions the other teams take. In a Markov game an action also steers the state, so the
stakes are the whole range of a team's rewards, over all states.

A huge number that fails the test stays a number: one on single entries, or on a whole state.

Every array here has a first axis of states, of which a repeated game has one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from jteamfp.games.allowed import Allowed, allowed_profiles, from_masks, known_masks
from jteamfp.games.connectivity import separated_actions
from jteamfp.games.crowds import joint_size
from jteamfp.games.magnitudes import CLIFF, FLOAT64_ROUNDING
from jteamfp.games.teams import Actions

# A smaller loss harms no sum in float32, and may be meant to be weighed against tau.
SMALLEST_PENALTY = 100
# Rounds of best responses in the search for good actions. One is enough unless a team is misled
# by what an opponent's penalised action would pay it.
SEARCH_ROUNDS = 3
# In a Markov game, a penalty is at least this many times all that an episode could make up for it.
EPISODE_MARGIN = 10
BLOCK_ENTRIES = 2**20  # of a table at a time, so that no large table is copied whole


class Range(NamedTuple):
    """Bounds on some numbers, entry by entry."""

    low: np.ndarray
    high: np.ndarray


class Payoffs(Protocol):
    """A table `[state, row, column]`, however it is kept. Rows are the paid team's actions."""

    def against(self, weights: np.ndarray) -> np.ndarray:
        """Return `[state, row]`: what each row pays against `weights[state, column]`."""

    def column(self, index: np.ndarray) -> np.ndarray:
        """Return `[state, row]`: what each row pays in the column `index[state]`."""

    def losses(self, reference: np.ndarray, columns: np.ndarray) -> Range:
        """Return `[state, row]`: bounds on how much less a row pays than row `reference[state]`.

        The bounds hold over the columns that the mask `columns[state, column]` marks.
        """

    def row_range(self, row: np.ndarray, columns: np.ndarray) -> Range:
        """Return `[state]`: bounds on what row `row[state]` pays in the marked columns."""


class DensePayoffs(NamedTuple):
    """`Payoffs` that are an array `[state, row, column]`."""

    table: np.ndarray

    def against(self, weights: np.ndarray) -> np.ndarray:
        return np.matmul(self.table, weights[:, :, None])[:, :, 0]

    def column(self, index: np.ndarray) -> np.ndarray:
        return self.table[np.arange(len(index)), :, index]

    def losses(self, reference: np.ndarray, columns: np.ndarray) -> Range:
        reference_row = self.table[np.arange(len(reference)), reference]
        block_rows = max(1, BLOCK_ENTRIES // columns.size)
        lows = []
        highs = []
        for first in range(0, self.table.shape[1], block_rows):
            losses = reference_row[:, None, :] - self.table[:, first : first + block_rows]
            block = masked_range(losses, columns[:, None, :])
            lows.append(block.low)
            highs.append(block.high)
        return Range(np.concatenate(lows, axis=1), np.concatenate(highs, axis=1))

    def row_range(self, row: np.ndarray, columns: np.ndarray) -> Range:
        return masked_range(self.table[np.arange(len(row)), row], columns)


def masked_range(values: np.ndarray, mask: np.ndarray) -> Range:
    """Return the least and the greatest of the marked entries along the last axis."""
    low = values.min(axis=-1, where=mask, initial=np.inf)
    high = values.max(axis=-1, where=mask, initial=-np.inf)
    return Range(low, high)


class Term(NamedTuple):
    """One term of a team's potential. Its columns are the profiles of `others`, in C order."""

    team: int
    others: tuple[int, ...]
    payoffs: Payoffs


def dense_term(teams: Sequence[int], table: np.ndarray) -> Term:
    """Return the term of `table[state, a_teams[0], a_teams[1], ...]`, which pays the first team."""
    rows_and_columns = table.reshape(*table.shape[:2], -1)
    return Term(teams[0], tuple(teams[1:]), DensePayoffs(rows_and_columns))


def whole_terms(potentials: Sequence[np.ndarray]) -> list[Term]:
    """Return the terms of `potentials[team][state, a_0, ..., a_last]`."""
    terms = []
    for team, table in enumerate(potentials):
        others = [other for other in range(len(potentials)) if other != team]
        terms.append(dense_term([team, *others], np.moveaxis(table, 1 + team, 1)))
    return terms


class Episodes(NamedTuple):
    """What the test needs of a Markov game: its states, and its discounted number of stages."""

    states: int
    length: float


def with_penalties_masked(
    allowed: Allowed | None,
    actions: Actions,
    terms: Sequence[Term],
    episodes: Episodes | None = None,
) -> Allowed | None:
    """Return `allowed`, less the joint actions that `terms` penalise.

    A team's penalty stays a number if it would leave joint actions that no single agents' moves
    connect. `episodes` is None for a repeated game.
    """
    sizes = [joint_size(team) for team in actions]
    state_shape = () if episodes is None else (episodes.states,)
    given = [np.atleast_2d(mask) for mask in known_masks(allowed, sizes, state_shape)]
    found = _unpenalised(terms, given, episodes)
    if found is None:
        return allowed

    masks = []
    for team, before, after in zip(actions, given, found):
        is_connected = separated_actions(team, after) is None
        masks.append(after if is_connected else before)
    if all(np.array_equal(before, after) for before, after in zip(given, masks)):
        return allowed
    masks = [mask.reshape(*state_shape, -1) for mask in masks]
    explicit = allowed is not None and allowed.explicit
    return from_masks(masks, explicit=explicit, from_penalties=True)


def _unpenalised(
    terms: Sequence[Term], given: Sequence[np.ndarray], episodes: Episodes | None
) -> list[np.ndarray] | None:
    """Return each team's mask of the `given` actions that have no penalty; None if none has one."""
    reference = _good_actions(terms, given)
    losses = []
    for team, mask in enumerate(given):
        payoffs = _payoffs_at(terms, team, reference, given)
        own = np.take_along_axis(payoffs, reference[team][:, None], axis=1)
        losses.append(np.where(mask, own - payoffs, 0))
    for edge in cliff_edges(losses):
        kept = [mask & (loss <= edge) for mask, loss in zip(given, losses)]
        if _are_penalties(terms, reference, given, kept, episodes):
            return kept
    return None


def _good_actions(terms: Sequence[Term], masks: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return `[state]` for each team: an action with no penalty, found by best responses."""
    reference = []
    for team, mask in enumerate(masks):
        payoffs = np.zeros(mask.shape)
        for term in _terms_of(terms, team):
            columns = _columns(term, masks)
            payoffs += term.payoffs.against(columns / columns.sum(axis=1, keepdims=True))
        reference.append(_best(payoffs, mask))
    for _ in range(SEARCH_ROUNDS):
        for team, mask in enumerate(masks):
            reference[team] = _best(_payoffs_at(terms, team, reference, masks), mask)
    return reference


def _best(payoffs: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return np.where(mask, payoffs, -np.inf).argmax(axis=1)


def _terms_of(terms: Sequence[Term], team: int) -> list[Term]:
    return [term for term in terms if term.team == team]


def _columns(term: Term, masks: Sequence[np.ndarray]) -> np.ndarray:
    """Return `[state, column]`: which of a term's columns the other teams' masks allow."""
    states = len(masks[0])
    one_column = np.ones((states, 1), bool)  # all that a term of the team's own actions has
    theirs = [masks[other] for other in term.others]
    return np.asarray(allowed_profiles([one_column, *theirs]))


def _payoffs_at(
    terms: Sequence[Term], team: int, profile: Sequence[np.ndarray], masks: Sequence[np.ndarray]
) -> np.ndarray:
    """Return `[state, action]`: a team's potential while others play `profile[other][state]`."""
    payoffs = np.zeros(masks[team].shape)
    for term in _terms_of(terms, team):
        column = np.zeros_like(profile[team])
        for other in term.others:
            column = column * masks[other].shape[1] + profile[other]
        payoffs += term.payoffs.column(column)
    return payoffs


def cliff_edges(losses: Sequence[np.ndarray]) -> Iterator[float]:
    """Yield, from the smallest up, each loss after which the next is `CLIFF` times as large."""
    if max(loss.max() for loss in losses) < SMALLEST_PENALTY:
        return
    sizes = np.unique(np.concatenate([loss.ravel() for loss in losses]).clip(min=0))
    lower = sizes[:-1]
    upper = sizes[1:]
    yield from lower[(upper > CLIFF * lower) & (upper >= SMALLEST_PENALTY)]


def _team_losses(
    terms: Sequence[Term], team: int, reference: np.ndarray, masks: Sequence[np.ndarray]
) -> Range:
    """Return `[state, action]`: bounds on a team's losses while the others keep to `masks`."""
    low = np.zeros(masks[team].shape)
    high = np.zeros(masks[team].shape)
    for term in _terms_of(terms, team):
        losses = term.payoffs.losses(reference, _columns(term, masks))
        low += losses.low
        high += losses.high
    return Range(low, high)


def _reference_payoffs(
    terms: Sequence[Term], team: int, reference: np.ndarray, masks: Sequence[np.ndarray]
) -> Range:
    """Return `[state]`: bounds on what `reference` pays a team while the others keep to `masks`."""
    low = np.zeros(len(reference))
    high = np.zeros(len(reference))
    for term in _terms_of(terms, team):
        paid = term.payoffs.row_range(reference, _columns(term, masks))
        low += paid.low
        high += paid.high
    return Range(low, high)


def _rounding(paid: Range) -> float:
    """Return the size under which a difference of payoffs in this range is rounding."""
    largest = max(np.abs(paid.low).max(), np.abs(paid.high).max())
    return float(FLOAT64_ROUNDING * largest)


class Stakes(NamedTuple):
    """What one team has to win or lose while all teams keep to their unpenalised actions.

    Attributes:
        size: how much that is at most.
        evidence: how many different losses it rests on.
        least_penalty: the smallest loss of any of its penalised actions; infinite if it has none.
    """

    size: float
    evidence: int
    least_penalty: float


def _stakes(
    terms: Sequence[Term],
    team: int,
    reference: np.ndarray,
    given: np.ndarray,
    kept: Sequence[np.ndarray],
    is_markov: bool,
) -> Stakes:
    mask = kept[team]
    losses = _team_losses(terms, team, reference, kept)
    paid = _reference_payoffs(terms, team, reference, kept)
    rounding = _rounding(paid)
    sizes = np.abs(np.concatenate([losses.low[mask], losses.high[mask]]))
    sizes = np.unique(sizes[sizes > rounding])
    size = sizes.max(initial=0)
    if is_markov:
        highest = (paid.high[:, None] - losses.low)[mask].max()
        lowest = (paid.low[:, None] - losses.high)[mask].min()
        if highest - lowest > rounding:
            size = highest - lowest
    least_penalty = losses.low.min(where=given & ~mask, initial=np.inf)
    return Stakes(float(size), len(sizes), float(least_penalty))


def _are_penalties(
    terms: Sequence[Term],
    reference: Sequence[np.ndarray],
    given: Sequence[np.ndarray],
    kept: Sequence[np.ndarray],
    episodes: Episodes | None,
) -> bool:
    """Return whether all the `given` actions that aren't `kept` pass the module's test."""
    is_markov = episodes is not None
    stakes = []
    for team, mask in enumerate(given):
        stakes.append(_stakes(terms, team, reference[team], mask, kept, is_markov))
    if not dwarf_the_stakes(stakes, episodes):
        return False
    at_stake = max(team.size for team in stakes)
    return _can_be_struck_out(terms, reference, given, kept, at_stake)


def dwarf_the_stakes(stakes: Sequence[Stakes], episodes: Episodes | None = None) -> bool:
    """Return whether every team's penalties are huge beside all teams' stakes."""
    at_stake = max(team.size for team in stakes)
    if at_stake == 0:
        return False  # nothing is left to compare with, so these may be the game's own units
    for team in stakes:
        # A single loss may be tiny by chance, so it takes a higher cliff.
        cliff: float = CLIFF if team.evidence > 1 else CLIFF**2
        if episodes is not None:
            cliff = max(cliff, EPISODE_MARGIN * episodes.length)
        if team.least_penalty < max(cliff * at_stake, SMALLEST_PENALTY):
            return False
    return True


def _can_be_struck_out(
    terms: Sequence[Term],
    reference: Sequence[np.ndarray],
    given: Sequence[np.ndarray],
    kept: Sequence[np.ndarray],
    at_stake: float,
) -> bool:
    """Return whether the teams can drop their penalised actions in turn, each at no real cost.

    They can't if those actions are good against each other. In a game that punishes teams for
    failing to meet, the second meeting place is not forbidden.
    """
    masks = list(given)
    teams = range(len(given))
    waiting = [team for team in teams if not np.array_equal(given[team], kept[team])]
    while len(waiting) > 1:  # the last team was tested against the others' kept actions
        for team in waiting:
            losses = _team_losses(terms, team, reference[team], masks)
            paid = _reference_payoffs(terms, team, reference[team], masks)
            is_penalised = given[team] & ~kept[team]
            largest_gain = -losses.low[is_penalised].min()
            if largest_gain <= 2 * at_stake + _rounding(paid):
                masks[team] = kept[team]
                waiting.remove(team)
                break
        else:
            return False
    return True
