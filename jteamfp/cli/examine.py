"""The commands that look at a game without running it: list, solve and check."""

import argparse
import inspect

import numpy as np

from jteamfp import catalog
from jteamfp.analysis.gap import team_nash_gap, team_values
from jteamfp.analysis.limits import logit_equilibrium
from jteamfp.analysis.solution import solve
from jteamfp.cli.games import game_of
from jteamfp.cli.output import show
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.tables.potentials import NoTeamGameError
from jteamfp.games.base import Game, members
from jteamfp.games.checks import big
from jteamfp.games.crowds import shape_of
from jteamfp.games.magnitudes import ordinary
from jteamfp.numerics.pytree import in_float64
from jteamfp.numerics.types import Unchecked

_SHOWN = 20  # lines of a support, or names of a team


def list_command(args: argparse.Namespace) -> None:
    """Print the catalogue."""
    for name in catalog.__all__:
        builder = getattr(catalog, name)
        params = " ".join(
            f"{p.name}={p.default}" for p in inspect.signature(builder).parameters.values()
        )
        show(f"{name.replace('_', '-'):<22}{builder.__doc__.splitlines()[0]}")
        if params:
            show(f"{'':<22}--param {params}")


def solve_command(args: argparse.Namespace) -> None:
    """Print an equilibrium's values and supports."""
    game = game_of(args)
    if args.tau is None:
        title, strategies = "Team-Nash equilibrium", solve(game).strategies
    else:
        with in_float64():
            found = logit_equilibrium(game, args.tau)
            if not found.converged:
                raise ValueError(
                    f"no logit equilibrium was found (residual {float(found.residual):.2g}); try a higher --tau"
                )
            title, strategies = (
                f"Logit equilibrium at tau {args.tau:g}",
                tuple(map(np.asarray, found.strategies)),
            )
    with in_float64():
        values, gap = (
            np.asarray(team_values(game, strategies)),
            float(team_nash_gap(game, strategies).sum()),
        )
    show(f"{title}, with gap {gap:.6g}")
    noise = 1e-12 * ordinary(game._samples())
    for m, strategy in enumerate(strategies):
        show(f"{game.team_names[m]}: value {0.0 if abs(values[m]) <= noise else values[m]:.6g}")
        if isinstance(game, MarkovGame):
            for stage, state in np.ndindex(strategy.shape[:2]):
                support = "; ".join(_support(game, m, strategy[stage, state]))
                show(f"  stage {stage}, {game.state_names[state]}: {support}")
        else:
            show(*(f"  {line}" for line in _support(game, m, strategy)))


def _support(game: Game, team: int, strategy: np.ndarray) -> list[str]:
    if (
        len(strategy) != game.joint_sizes[team] or strategy.sum() > 1.5
    ):  # local beliefs, with single agents first
        agents, lines = members(game.actions)[team], []
        for i, marginal in zip(agents[:_SHOWN], np.split(strategy, np.cumsum(game.actions[team]))):
            likely = [
                a
                for a in np.argsort(-marginal.round(9), kind="stable")[:_SHOWN]
                if marginal[a] >= 5e-5
            ]
            shares = "; ".join(f"{marginal[a]:.4f}  {game.action_names[i][a]}" for a in likely)
            lines.append(f"{game.agent_names[i]}: {shares}")
        return lines + [f"and {len(agents) - _SHOWN:,} more agents"] * (len(agents) > _SHOWN)
    order = [a for a in np.argsort(-strategy.round(9), kind="stable") if strategy[a] > 1e-9]
    shown = [a for a in order[:_SHOWN] if strategy[a] >= 5e-5] or order[:1]
    lines = [f"{strategy[a]:.4f}  {game.joint_action_name(team, a)}" for a in shown]
    rest = order[len(shown) :]
    return lines + [f"{strategy[rest].sum():.4f}  in {len(rest):,} more"] * bool(rest)


def check_command(args: argparse.Namespace) -> int:
    """Print whether the theorem covers a game, with a witness where it doesn't."""
    try:
        game = game_of(args)
    except NoTeamGameError as error:
        _print_teams(error.players)
        if error.has_potentials:
            show("potentials: yes", f"pairwise: no: {error.witness}")
        else:
            show(f"potentials: no: {error.witness}")
        show("covered by the theorem: no, and it can't be run with these teams")
        return 1
    _print_teams(game)
    show("potentials: yes", "pairwise: yes")
    show("zero-sum: yes" if game.zero_sum else f"zero-sum: no: {game._leak()}")
    if game._cells:
        show("Markov game: {1} states, horizon {0}".format(*game._cells))
    covered = game.zero_sum and not game._cells
    show(f"covered by the theorem: {'yes' if covered else 'no; it runs, but with no guarantee'}")
    return 0


def _print_teams(game: Unchecked) -> None:
    for name, entries, team, size in zip(
        game.team_names, game.actions, members(game.actions), game.joint_sizes
    ):
        shown, agent = [], team.start
        for agents, actions in map(shape_of, entries[:_SHOWN]):
            shown.append(
                f"{f'a crowd of {agents:,}' if agents > 1 else game.agent_names[agent]} ({actions})"
            )
            agent += agents
        listed = ", ".join(shown + ["..."] * (len(entries) > _SHOWN))
        show(
            f"{name}: {len(team):,} agent{'s' * (len(team) > 1)}, {big(size)} joint actions: {listed}"
        )
