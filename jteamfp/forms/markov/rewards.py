"""The rewards from which a Markov game is built: potentials, and agents' rewards that match them.

What learning and the exact answers make of a finished game's rewards is in `stage_rewards.py`.
"""

from collections.abc import Mapping, Sequence
from types import ModuleType

import numpy as np

from jteamfp.forms.tables.potentials import Found, by_agent, largest_drift, split_pairwise
from jteamfp.games.allowed import Allowed, allowed_profiles, known_masks
from jteamfp.games.base import Game
from jteamfp.games.crowds import agents_of
from jteamfp.games.magnitudes import tolerance
from jteamfp.games.penalties import Episodes, whole_terms, with_penalties_masked
from jteamfp.games.teams import agents_by_team
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray


def whole_potentials(
    potentials: Mapping[tuple[int, ...], AnyArray], shape: tuple[int, ...], xp: ModuleType = np
) -> AnyArray:
    """Return `[team, *shape]`: each team's potential, which is the sum of its pairwise tables.

    `shape` is `[state, a_0, ..., a_last]`, so there is an entry for every state and profile.
    """
    sizes = shape[1:]
    rewards = [xp.zeros(shape) for _ in sizes]
    for teams, table in potentials.items():
        if list(teams) != sorted(teams):
            table = table.swapaxes(1, 2)
        own_shape = [size if team in teams else 1 for team, size in enumerate(sizes)]
        rewards[teams[0]] += table.reshape(-1, *own_shape)
    return xp.stack(rewards)


class Profiles:
    """The states and profiles of actions at which every team's action is allowed.

    Attributes:
        masks: `[state, joint action]` for each team.
        mask: `[state, a_0, ..., a_last]`.
    """

    def __init__(self, players: Game, states: int, allowed: Allowed | None) -> None:
        self.masks = known_masks(allowed, players.joint_sizes, (states,))
        self.mask = np.reshape(allowed_profiles(self.masks), (states, *players.joint_sizes))

    def select(self, table: AnyArray) -> np.ndarray:
        """Return the allowed entries of `table[state, a_0, ..., a_last]`, as a vector."""
        return np.asarray(table)[self.mask]

    def select_term(self, teams: Sequence[int], table: AnyArray) -> np.ndarray:
        """Return the allowed entries of a table over states and these teams, as a vector."""
        mask = allowed_profiles([self.masks[team] for team in teams])
        return np.reshape(table, mask.shape)[mask]


def shared_potentials(
    players: Game, rewards: Sequence[AnyArray], allowed: Allowed | None, episodes: Episodes
) -> Found:
    """Return the pairwise potentials of `rewards[agent][state, a_0, ..., a_last]`.

    The allowed actions come back too, with any hugely penalised ones forbidden. Teammates must
    share their reward, and it must be a sum over pairs of teams. `players` is a game that serves
    only for its teams and names, and `episodes` says how long a penalty would be felt.
    """
    profiles = Profiles(players, episodes.states, allowed)
    shared = []
    for team, agents in enumerate(agents_by_team(players.actions)):
        first, *others = (profiles.select(rewards[agent]) for agent in agents)
        if others and np.abs(np.subtract(others, first)).max() > _slack(first):
            raise ValueError(
                f"the agents of team {team} have different rewards, which don't fix its potential "
                "in a Markov game; call MarkovGame.from_potentials(..., rewards=...) with these"
            )
        shared.append(np.asarray(rewards[agents[0]]))

    allowed = with_penalties_masked(allowed, players.actions, whole_terms(shared), episodes)
    profiles = Profiles(players, episodes.states, allowed)
    potentials = {}
    for team, reward in enumerate(shared):
        potentials.update(_pairwise_tables(team, reward, profiles))
    return Found(potentials, allowed)


def _slack(rewards: np.ndarray) -> float:
    return tolerance([rewards], float(np.ptp(rewards)))


def _pairwise_tables(
    team: int, reward: np.ndarray, profiles: Profiles
) -> dict[tuple[int, ...], np.ndarray]:
    """Return a team's tables `[state, own action, other's action]`, which sum to its reward."""
    splits = []
    for state, table in enumerate(reward):
        splits.append(split_pairwise(table, team, [mask[state] for mask in profiles.masks]))
    remainder = np.stack([split.remainder for split in splits])
    if np.abs(profiles.select(remainder)).max() > _slack(profiles.select(reward)):
        raise ValueError(
            f"the reward of team {team} isn't pairwise between teams; remove its three-way term"
        )
    tables = {}
    for teams in splits[0].tables:
        tables[teams] = np.stack([split.tables[teams] for split in splits])
    return tables


def check_own_rewards(
    players: Game,
    potentials: Mapping[tuple[int, ...], AnyArray],
    rewards: Sequence[AnyArray],
    allowed: Allowed | None,
) -> None:
    """Refuse rewards unless an agent's own switch changes its reward and the potential equally."""
    if is_traced((potentials, rewards, allowed)):
        return
    shape = rewards[0].shape
    profiles = Profiles(players, shape[0], allowed)
    whole = whole_potentials(potentials, shape)
    for team, agents in enumerate(agents_by_team(players.actions)):
        counts = agents_of(players.actions[team])
        axis = 1 + team  # the first axis is the state
        is_allowed = by_agent(profiles.mask, axis, counts)
        potential = profiles.select(whole[team])
        for place, agent in enumerate(agents):
            difference = by_agent(np.asarray(rewards[agent] - whole[team]), axis, counts)
            drift = largest_drift(difference, place, is_allowed)
            slack = tolerance(
                [profiles.select(rewards[agent]), potential], float(np.ptp(potential))
            )
            if drift > slack:
                raise ValueError(
                    f"rewards[{agent}] doesn't match team {team}'s potential: a switch by "
                    f"{players.agent_names[agent]!r} changes them by amounts up to {drift:.3g} "
                    "apart; an agent's reward may differ from the potential only by a term that "
                    "it can't influence"
                )
