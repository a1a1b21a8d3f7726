"""A game from its payoff function, in whichever form has room for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.features.functions import HOW_TO_TRACE, name_of
from jteamfp.forms.features.game import FeatureGame
from jteamfp.forms.features.payoffs import Payoff, PayoffFunction
from jteamfp.forms.features.readings import VectorFunction
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import MAX_ENTRIES, MAX_JOINT, big
from jteamfp.games.crowds import agents_of, joint_actions
from jteamfp.games.names import ActionNames, AgentNames, GameNames, Names, checked_names
from jteamfp.games.teams import as_actions, forms_that_fit, pairwise_entries
from jteamfp.numerics.indexing import strides

MAX_SMALL = 1024  # joint actions of a large team's opponent, against each of which a step is paid


def make_game(
    actions: Sequence[Sequence[int]],
    payoff: PayoffFunction,
    *,
    team_names: Names = None,
    agent_names: AgentNames = None,
    action_names: ActionNames = None,
) -> TeamGame | FeatureGame:
    """Return the game whose teams' payoffs a function gives.

    It is a `TeamGame` if the tables fit. The function may then be plain Python or JAX. It is called
    at every profile of actions, under vmap if JAX can trace it, and slow work shows its progress.

    Otherwise it is a `FeatureGame`, which needs a JAX function, and one large team. That team may
    be alone, or face one team of up to 1,024 joint actions. Its features are its payoffs against
    each of those.

    Args:
        actions: for each team, the number of actions of each agent.
        payoff: it gets one vector for each team, with that team's agents' actions, counted from 0.
            It returns a number for each team, which that team's agents share. With two teams it may
            return one number instead, which team 0 wins from team 1.
        team_names: a name for each team.
        agent_names: a name for each agent.
        action_names: a list of names for each agent.

    >>> def caught(seekers, hiders):
    ...     return sum(hider in seekers for hider in hiders)
    >>> game = jt.make_game([[5, 5, 5], [5, 5]], caught)
    >>> game.joint_sizes, round(float(jt.solve(game).values[0]), 6)
    ((125, 25), 1.2)
    """
    checked = as_actions(actions, "make_game")
    names = checked_names(checked, team_names, agent_names, action_names)
    teams = tuple(agents_of(team) for team in checked)
    sizes = [math.prod(team) for team in teams]
    has_one_large_team = len(teams) == 1 or (len(teams) == 2 and min(sizes) <= MAX_SMALL)
    too_large = f"the tables of teams with {' and '.join(map(big, sizes))} joint actions don't fit"
    if not _tables_fit(teams) and not has_one_large_team:
        raise ValueError(
            f"{too_large}, and a payoff function serves one large team only if it is alone, or "
            f"faces one team of up to {MAX_SMALL:,}; give each team's features to "
            f"jt.FeatureGame.from_potentials; or {forms_that_fit(checked)}"
        )

    with jax.core.eval_context():  # so that payoffs are numbers, even under the caller's jit
        function = Payoff.of(payoff, teams)
        if _tables_fit(teams):
            return _as_tables(function, names)
        cause = function.why_untraceable()
        if cause is not None:
            raise ValueError(
                f"{too_large}, so JAX must trace the payoff, and it can't ({cause}); "
                f"{HOW_TO_TRACE}; or {forms_that_fit(checked)}"
            )
        function.check_sample()
        return _as_features(function, names)


def _tables_fit(teams: tuple[tuple[int, ...], ...]) -> bool:
    sizes = [math.prod(team) for team in teams]
    if max(sizes) > MAX_JOINT or pairwise_entries(sizes) > MAX_ENTRIES:
        return False
    agents = sum(len(team) for team in teams)  # `from_payoffs` takes a table for each
    return len(teams) <= 2 or agents * math.prod(sizes) <= MAX_ENTRIES


def _as_tables(payoff: Payoff, names: GameNames) -> TeamGame:
    """Return the game with its payoffs written out."""
    teams = payoff.actions
    sizes = [math.prod(team) for team in teams]
    tables = [column.reshape(sizes) for column in payoff.written_out().T]
    if len(teams) == 1:
        return TeamGame.from_potentials(teams, {(0,): tables[0]}, **names)
    if len(teams) == 2:
        theirs = -tables[0] if payoff.count == 1 else tables[1]
        return TeamGame.from_potentials(teams, {(0, 1): tables[0], (1, 0): theirs.T}, **names)

    by_agent = []
    for team, table in zip(teams, tables):
        by_agent += [table] * len(team)
    return TeamGame.from_payoffs(teams, by_agent, **names)


def _as_features(payoff: Payoff, names: GameNames) -> FeatureGame:
    """Return the game of one large team, whose features are its payoffs."""
    teams = payoff.actions
    sizes = [math.prod(team) for team in teams]
    large = sizes.index(max(sizes))
    payoffs = _PayoffsOfLargeTeam(payoff, large)
    if len(teams) == 1:
        return FeatureGame.from_potentials(teams, {(0,): np.ones(1)}, features=[payoffs], **names)

    # won[team] is `[the large team's feature, the small team's joint action]`.
    small = 1 - large
    identity = np.eye(sizes[small])
    if payoff.count == 1:
        won = [identity, -identity]
    else:
        won = np.hsplit(np.eye(2 * sizes[small]), 2)
    potentials: dict[tuple[int, ...], np.ndarray] = {
        (large, small): won[large],
        (small, large): won[small].T,
    }
    features: list[VectorFunction] = [_JointAction(teams[small])]
    features.insert(large, payoffs)
    return FeatureGame.from_potentials(teams, potentials, features=features, **names)


@dataclass(frozen=True)
class _PayoffsOfLargeTeam:
    """The features of team number `large`: `[payoff, the other team's joint action]`, flattened."""

    payoff: Payoff
    large: int

    @property
    def name(self) -> str:
        return name_of(self.payoff.function)

    def __call__(self, choices: Array) -> Array:
        if len(self.payoff.actions) == 1:
            return self.payoff.traced(choices)

        def against(other: Array) -> Array:
            teams = [choices, other] if self.large == 0 else [other, choices]
            return self.payoff.traced(*teams)

        others = joint_actions(self.payoff.actions[1 - self.large]).astype(np.int32)
        return jax.vmap(against, out_axes=1)(jnp.asarray(others)).reshape(-1)


@dataclass(frozen=True)
class _JointAction:
    """The features of a small team: its joint action, one-hot."""

    actions: tuple[int, ...]
    name = "joint_action"

    def __call__(self, choices: Array) -> Array:
        joint_action = (choices * np.array(strides(self.actions), np.int32)).sum()
        return jnp.arange(math.prod(self.actions)) == joint_action
