"""`jteamfp solve`: an equilibrium's values, and what each team plays there."""

import argparse
from collections.abc import Sequence

import numpy as np

from jteamfp.analysis.gap import team_nash_gap, team_values
from jteamfp.analysis.limits import logit_equilibrium
from jteamfp.analysis.solution import solve
from jteamfp.cli.games import game_of
from jteamfp.cli.output import show
from jteamfp.games.base import Game
from jteamfp.games.magnitudes import ordinary
from jteamfp.games.teams import agents_by_team
from jteamfp.numerics.pytree import in_float64
from jteamfp.seam.registry import form_of

_MOST_SHOWN = 20  # actions of one strategy, and agents of one team
_LEAST_SHOWN = 5e-5  # a smaller probability would be printed as 0.0000
_SOLVER_NOISE = 1e-9  # a smaller probability is a solver's rounding of 0
_VALUE_NOISE = 1e-12  # and so is a smaller value, as a share of the payoffs' size


def solve_command(args: argparse.Namespace) -> None:
    """Print an equilibrium's gap, and each team's value and support."""
    game = game_of(args)
    form = form_of(game)
    if args.tau is None:
        title = "Team-Nash equilibrium"
        strategies = [np.asarray(strategy) for strategy in solve(game).strategies]
    else:
        title = f"Logit equilibrium at tau {args.tau:g}"
        strategies = _logit_strategies(game, args.tau)
    with in_float64():
        values = np.asarray(team_values(game, strategies))
        gap = float(team_nash_gap(game, strategies).sum())
    noise = _VALUE_NOISE * ordinary(form.payoff_sizes())
    values = np.where(abs(values) <= noise, 0.0, values)

    show(f"{title}, with gap {gap:.6g}")
    for team, strategy in enumerate(strategies):
        show(f"{game.team_names[team]}: value {values[team]:.6g}")
        if form.stage_shape:
            for index in np.ndindex(form.stage_shape):
                support = "; ".join(_support(game, team, strategy[index]))
                show(f"  {form.stage_game_name(index)}: {support}")
        else:
            for line in form.strategy_lines(team, strategy) or _support(game, team, strategy):
                show(f"  {line}")


def _logit_strategies(game: Game, tau: float) -> list[np.ndarray]:
    with in_float64():
        found = logit_equilibrium(game, tau)
        if not found.converged:
            raise ValueError(
                f"no logit equilibrium was found (residual {float(found.residual):.2g}); "
                "try a higher --tau"
            )
        return [np.asarray(strategy) for strategy in found.strategies]


def _support(game: Game, team: int, strategy: np.ndarray) -> list[str]:
    """Return lines that say what a team plays, from a strategy as its form of game gives it."""
    if form_of(game).final_play not in ("strategy", "local_belief"):
        return _mean_features(strategy)
    # Local beliefs are several distributions end to end, so they sum to 2 or more.
    is_joint_strategy = len(strategy) == game.joint_sizes[team] and strategy.sum() < 1.5
    if is_joint_strategy:
        return _joint_support(game, team, strategy)
    return _support_by_agent(game, team, strategy)


def _mean_features(means: np.ndarray) -> list[str]:
    """Return a line for the mean of each of a team's first features."""
    lines = []
    for feature, mean in enumerate(means[:_MOST_SHOWN]):
        lines.append(f"{mean:.4f}  mean of feature {feature}")
    if len(means) > _MOST_SHOWN:
        lines.append(f"and {len(means) - _MOST_SHOWN:,} more features")
    return lines


def _joint_support(game: Game, team: int, strategy: np.ndarray) -> list[str]:
    """Return a line for each of the likeliest joint actions, and one for all the others."""
    order = _likeliest_first(strategy)
    played = order[strategy[order] > _SOLVER_NOISE]
    shown = _worth_showing(played, strategy) or [played[0]]
    lines = []
    for action in shown:
        lines.append(f"{strategy[action]:.4f}  {game.joint_action_name(team, action)}")
    others = played[len(shown) :]
    if len(others):
        lines.append(f"{strategy[others].sum():.4f}  in {len(others):,} more")
    return lines


def _support_by_agent(game: Game, team: int, local_beliefs: np.ndarray) -> list[str]:
    """Return a line for each of a team's first agents. Their marginals open its local beliefs."""
    agents: Sequence[int] = agents_by_team(game.actions)[team]
    action_counts = form_of(game).teams[team].actions
    marginals = np.split(local_beliefs, np.cumsum(action_counts))
    lines = []
    for agent, marginal in zip(agents[:_MOST_SHOWN], marginals):
        names = game.action_names[agent]
        shown = _worth_showing(_likeliest_first(marginal), marginal)
        shares = [f"{marginal[action]:.4f}  {names[action]}" for action in shown]
        lines.append(f"{game.agent_names[agent]}: {'; '.join(shares)}")
    if len(agents) > _MOST_SHOWN:
        lines.append(f"and {len(agents) - _MOST_SHOWN:,} more agents")
    return lines


def _likeliest_first(probabilities: np.ndarray) -> np.ndarray:
    """Return the actions by falling probability. Those that differ by rounding keep their order."""
    return np.argsort(-probabilities.round(9), kind="stable")


def _worth_showing(actions: np.ndarray, probabilities: np.ndarray) -> list[int]:
    first_actions = actions[:_MOST_SHOWN].tolist()
    return [action for action in first_actions if probabilities[action] >= _LEAST_SHOWN]
