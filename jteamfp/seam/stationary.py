"""A stationary team's strategy, as it meets its game: lined up by label, and made playable."""

from typing import Any

import numpy as np

from jteamfp.games import labels
from jteamfp.games.base import Game
from jteamfp.games.checks import given_shape
from jteamfp.games.strategies import HAS_A_STAGE_AXIS
from jteamfp.games.teams import agents_by_team
from jteamfp.learning.long_run import Unchanging, is_by_stage_game
from jteamfp.learning.tuned import stationary_shapes
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import fresh, in_float64, is_traced, namespace
from jteamfp.numerics.types import AnyArray
from jteamfp.rules.stationary import STRATEGY
from jteamfp.seam.registry import form_of


def lined_up_strategy(game: Game, team: Team, strategy: Any) -> np.ndarray | list[np.ndarray]:
    """Return a labelled strategy in the game's order, as an array or as a row for each agent."""
    agents = agents_by_team(game.actions)[team.index]
    if isinstance(strategy, list | tuple):
        return _lined_up_list(game, team, strategy)

    titles = {axis.title for axis in labels.given_axes(strategy)}
    names = {game.agent_names[agent] for agent in agents}
    has_axis_for_each_agent = titles == names
    if len(team.stage_shape) == 1 and not has_axis_for_each_agent:
        if strategy.ndim == 3:
            raise ValueError(f"{STRATEGY} {HAS_A_STAGE_AXIS}")
        if "state" in titles or ("agent" not in titles and is_by_stage_game(team, strategy)):
            by_state = [*form_of(game).stage_axes, labels.joint_action_labels(game, team.index)]
            return labels.lined_up(strategy, by_state, STRATEGY)
    if strategy.ndim == 2 and not has_axis_for_each_agent:
        return _lined_up_rows(game, agents, strategy)
    if not team.joint:
        return np.asarray(strategy)  # a network takes only rows, as the check of shapes will say

    axes = [labels.joint_action_labels(game, team.index)]
    if team.stage_shape and strategy.ndim >= 3 and not has_axis_for_each_agent:
        axes = [*form_of(game).stage_axes, *axes]
    return labels.lined_up(strategy, axes, STRATEGY)


def _lined_up_list(game: Game, team: Team, parts: list[Any] | tuple[Any, ...]) -> list[np.ndarray]:
    """Return a list with an entry for each agent, stage or state, with every entry lined up."""
    if len(team.stage_shape) == 1 and given_shape(parts) == (*team.stage_shape, team.size):
        joint_actions = labels.joint_action_labels(game, team.index)
        return [labels.lined_up(state, [joint_actions], STRATEGY) for state in parts]
    if team.stage_shape and np.ndim(parts[0]) > 1:
        states = form_of(game).stage_axes[-1]
        axes = [states, labels.joint_action_labels(game, team.index)]
        return [labels.lined_up(stage, axes, STRATEGY) for stage in parts]

    agents = agents_by_team(game.actions)[team.index]
    _check_row_count(len(parts), agents)
    rows = []
    for agent, row in zip(agents, parts):
        rows.append(_lined_up_row(game, agent, row))
    return rows


def _lined_up_rows(game: Game, agents: range, table: Any) -> list[np.ndarray]:
    """Return each agent's row of a labelled table `[agent, action]`.

    The columns hold the actions of all the agents. An agent has 0 or NaN under those that it lacks.
    """
    import pandas as pd  # only a user who has it already comes here

    names = labels.Labels([game.agent_names[agent] for agent in agents], ["agent"])
    given = labels.given_axes(table)
    order = labels.order_by_title([axis.title for axis in given], [names, None])
    columns = given[order[1]]
    array = labels.lined_up(table, [names, None], STRATEGY)
    _check_row_count(len(array), agents)
    if columns.labels is None or columns.is_default:
        return list(array)

    index = pd.Index(columns.labels, name=columns.title)
    rows = []
    for agent, entries in zip(agents, array):
        row = pd.Series(entries, index)
        if len(row) == len(game.action_names[agent]):
            rows.append(_lined_up_row(game, agent, row))
        else:
            played = row[row.notna() & (row != 0)]
            rows.append(_lined_up_row(game, agent, played, absent=0))
    return rows


def _lined_up_row(game: Game, agent: int, row: Any, absent: float | None = None) -> np.ndarray:
    what = f"{STRATEGY} of agent {game.agent_names[agent]!r:.60}"
    return labels.lined_up(row, [labels.action_labels(game, agent)], what, absent=absent)


def _check_row_count(rows: int, agents: range) -> None:
    if rows != len(agents):
        raise ValueError(
            f"{STRATEGY} has {rows} rows, but its team has {len(agents)} agents; give a row for "
            "each agent, or a Series over the team's joint actions"
        )


def playable_strategy(game: Game, team: Team, strategy: AnyArray) -> AnyArray:
    """Return a strategy with no weight on a forbidden action, by way of `Form.playable`.

    One that never plays such an action comes back as it is. So does one of the wrong shape, which
    the rule's own check refuses.
    """
    form = form_of(game)
    forbids_nothing = team.joint and form.allowed is None  # a network keeps its masks by agent
    if forbids_nothing or strategy.shape not in stationary_shapes(team):
        return strategy

    written_out = strategy
    if team.joint:
        written_out = _over_joint_actions(team, strategy)
    playable = form.playable(team.index, written_out, f"{STRATEGY} of team {team.index}")
    if is_traced(playable):
        return playable
    lost_an_action = np.any((playable == 0) & (written_out > 0))
    if lost_an_action:
        return playable
    return strategy


def _over_joint_actions(team: Team, strategy: AnyArray) -> AnyArray:
    """Return a strategy as `[joint action]`, with a Markov game's stage games before that."""
    if strategy.ndim == 2 and not is_by_stage_game(team, strategy):
        team.numbering.check_law_size()
        chain = Unchanging(team, None, strategy)
        if is_traced(strategy):
            strategy = chain.law(None)
        else:
            with in_float64():
                strategy = np.asarray(fresh(chain).law(None))
    return namespace(strategy).broadcast_to(strategy, (*team.stage_shape, team.size))
