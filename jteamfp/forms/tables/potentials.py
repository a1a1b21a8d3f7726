"""From agents' payoffs to teams' pairwise potentials, or to a witness that there are none."""

import itertools
import warnings
from collections.abc import Sequence

import numpy as np

from jteamfp.games.base import Game, members
from jteamfp.games.crowds import split_joint
from jteamfp.games.magnitudes import centred, ordinary, tolerance


class NoTeamGameError(ValueError):
    """Payoffs that aren't those of a team game: one without potentials, or else not pairwise."""

    def __init__(
        self, witness: str, players: Game | None = None, has_potentials: bool = False
    ) -> None:
        super().__init__(witness)
        self.witness, self.players, self.has_potentials = witness, players, has_potentials


def find_potentials(
    players: Game, payoffs: Sequence[np.ndarray]
) -> dict[tuple[int, ...], np.ndarray]:
    """The pairwise potentials of `payoffs`, which hold one array an agent with one axis a team."""
    teams = members(players.actions)
    slack = [_slack([payoffs[i] for i in team], m) for m, team in enumerate(teams)]
    whole = [
        _team_potential(players, m, [payoffs[i] for i in team], slack[m])
        for m, team in enumerate(teams)
    ]
    potentials = {}
    for m, potential in enumerate(whole):
        parts, rest = split_pairwise(potential, m)
        if np.abs(rest - _first(rest, m)).max() > slack[m] * len(teams):
            raise NoTeamGameError(
                _three_way_witness(players, m, potential), players, has_potentials=True
            )
        if np.abs(rest).max() > slack[m] * len(teams):
            warnings.warn(
                f"the payoff of {players.team_names[m]!r} has a term in two other teams' actions alone. It "
                "changes neither play nor the gap, and is left out, also from that team's value",
                stacklevel=3,
            )
        potentials.update(parts)
    return potentials


def split_pairwise(
    potential: np.ndarray, m: int
) -> tuple[dict[tuple[int, ...], np.ndarray], np.ndarray]:
    """Team m's tables against each other team while the rest stay put, and what their sum leaves over."""
    teams = range(potential.ndim)
    if potential.ndim == 1:
        return {(m,): potential}, np.zeros_like(potential)
    # A team stays at its first action, unless that has a penalty, which would then be in every table.
    large = np.abs(potential) > ordinary([potential])
    stays = [int(large.sum(tuple(k for k in teams if k != n)).argmin()) for n in teams]
    parts: dict[tuple[int, ...], np.ndarray] = {}
    rest = potential
    for other in (n for n in teams if n != m):
        part = rest[
            tuple(slice(None) if n in (m, other) else slice(a, a + 1) for n, a in enumerate(stays))
        ]
        table = part.reshape(potential.shape[min(m, other)], potential.shape[max(m, other)])
        parts[m, other] = table if m < other else table.T
        rest = rest - part
    return parts, rest


def by_agent(table: np.ndarray, m: int, counts: Sequence[int]) -> np.ndarray:
    """A table with one axis a team, as one axis for each agent of team m and one for all else."""
    return np.moveaxis(table, m, 0).reshape(*counts, -1)


def _first(array: np.ndarray, *axes: int) -> np.ndarray:
    """The entries at action 0 of each of `axes`, with the axes kept."""
    return array[tuple(slice(0, 1) if axis in axes else slice(None) for axis in range(array.ndim))]


def _slack(payoffs: Sequence[np.ndarray], m: int) -> float:
    return tolerance(payoffs, max(float(np.ptp(u, axis=m).max()) for u in payoffs))


def _team_potential(
    players: Game, m: int, payoffs: Sequence[np.ndarray], slack: float
) -> np.ndarray:
    if all(np.array_equal(u, payoffs[0]) for u in payoffs[1:]):
        return payoffs[0]
    counts = players.actions[m]
    own = [by_agent(u, m, counts) for u in payoffs]
    # Walk from all-zeros to each joint action, one agent at a time, adding what the mover gains.
    potential = np.zeros_like(own[0])
    for i, u in enumerate(own):
        path = _first(u, *range(i + 1, len(counts)))
        potential += path - _first(path, i)
    if any(np.ptp(u - potential, axis=i).max() > slack * len(counts) for i, u in enumerate(own)):
        raise NoTeamGameError(_cycle_witness(players, m, own), players)
    # One agent's penalty is not the others', so joint actions that have one stay out of the mean.
    usual = centred(potential.reshape(-1, potential.shape[-1])) >= -4 * len(counts) * ordinary(
        payoffs
    )
    rest = np.mean(own, axis=0) - potential
    potential += rest.mean(
        tuple(range(len(counts))), keepdims=True, where=usual.reshape(rest.shape)
    )
    return np.moveaxis(potential.reshape(np.moveaxis(payoffs[0], m, 0).shape), 0, m)


def _largest_mixed_difference(
    array: np.ndarray, axes: Sequence[int]
) -> tuple[float, tuple[int, ...]]:
    for axis in axes:
        array = array - _first(array, axis)
    where = tuple(int(i) for i in np.unravel_index(np.abs(array).argmax(), array.shape))
    return float(abs(array[where])), where


def _cycle_witness(players: Game, m: int, own: Sequence[np.ndarray]) -> str:
    """Two teammates and a cycle of four moves around which their gains don't cancel."""
    (size, where), i, j = max(
        (_largest_mixed_difference(own[i] - own[j], (i, j)), i, j)
        for i, j in itertools.combinations(range(len(own)), 2)
    )
    team = members(players.actions)[m]
    others = [k for k in range(len(players.agent_names)) if k not in team]
    choice = dict(zip(team, where))
    choice.update(
        zip(others, split_joint(where[-1], [len(players.action_names[k]) for k in others]))
    )
    movers = " and ".join(
        f"{players.agent_names[k]!r} between {players.action_names[k][0]!r} and {players.action_names[k][choice[k]]!r}"
        for k in (team[i], team[j])
    )
    still = ", ".join(
        f"{players.agent_names[k]!r} plays {players.action_names[k][c]!r}"
        for k, c in sorted(choice.items())
        if k not in (team[i], team[j])
    )
    return (
        f"team {players.team_names[m]!r} has no potential: switching {movers} in turn"
        f"{f', while {still},' if still else ''} gains the movers {size:.6g} around the cycle instead of 0; "
        "put these agents in different teams, or align their payoffs"
    )


def _three_way_witness(players: Game, m: int, potential: np.ndarray) -> str:
    """An agent of team m whose gain from a switch depends on two other teams jointly."""
    counts = players.actions[m]
    others = [n for n in range(potential.ndim) if n != m]
    table = np.moveaxis(potential, m, 0).reshape(*counts, *(potential.shape[n] for n in others))
    (size, where), i, pair = max(
        (_largest_mixed_difference(table, (i, *(len(counts) + k for k in pair))), i, pair)
        for i in range(len(counts))
        for pair in itertools.combinations(range(len(others)), 2)
    )
    agent = members(players.actions)[m][i]
    moves = " and ".join(
        f"{players.team_names[others[k]]!r} from {players.joint_action_name(others[k], 0)!r} "
        f"to {players.joint_action_name(others[k], where[len(counts) + k])!r}"
        for k in pair
    )
    return (
        f"the payoff of {players.agent_names[agent]!r} isn't pairwise between teams: its gain from "
        f"{players.action_names[agent][where[i]]!r} over {players.action_names[agent][0]!r} has a three-way "
        f"interaction of {size:.6g} with the moves of {moves}; group the agents into two teams, or remove that term"
    )
