"""Littman's soccer, with and without its model, beside the exact limit; and the learnt play."""

import itertools

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import FULL, GREY, Learner, Results, Size, game_of
from experiments.measures import final_gap, uniform_gaps

TAU = 0.03
STAGES = 10**7
HORIZON = 6  # of the finite game
EPISODES = 2 * 10**6
TRIALS = 2

_FINITE = "finite-"  # how the names of the finite game's results begin
_ROWS = 4
_COLUMNS = 5
_GOAL_ROWS = (0.5, 2.5)  # where the posts stand
_MOVES = {"N": (-1, 0), "S": (1, 0), "E": (0, 1), "W": (0, -1)}  # what is added to row and column
_KICK_OFF = ((2, 3), (1, 1))  # A's square, and B's
_LONGEST_ARROW = 0.45  # in squares
_RARE = 0.05  # a move that is less likely gets no arrow


def run(size: Size) -> Results:
    """Run both algorithms with no last stage. The full size also runs them with a horizon."""
    rule = jt.TeamFP(tau=TAU)
    learners: dict[str, Learner] = {
        "model-based": jt.ModelBased(rule),
        "model-free": jt.ModelFree(rule),
    }
    is_full = size == FULL
    if is_full:
        size = size._replace(steps=STAGES, trials=TRIALS)
    game = jt.catalog.soccer(horizon=None)
    results = {name: size.simulate(game, learner, record=25) for name, learner in learners.items()}
    if not is_full:
        return results

    # These are the steps that the verdict on the default `ModelBased` advises.
    long_steps = jt.Decay(scale=HORIZON + 1)
    learners["model-based-long-steps"] = jt.ModelBased(rule, q_step_size=long_steps)
    game = jt.catalog.soccer(horizon=HORIZON)
    size = size._replace(steps=EPISODES)
    for name, learner in learners.items():
        results[_FINITE + name] = size.simulate(game, learner, record=25)
    return results


def draw(results: Results) -> Figure:
    """Draw the gaps above, and below them what `ModelBased` learnt with no last stage."""
    figure = Figure(figsize=(10, 8), layout="constrained")
    figure.suptitle(f"Soccer at discount 0.9 and tau {TAU}")
    (endless_ax, finite_ax), pitches = figure.subplots(2, 2)

    endless = {}
    finite = {}
    for name, ds in results.items():
        if name.startswith(_FINITE):
            finite[name.removeprefix(_FINITE)] = ds
        else:
            endless[name] = ds
    _draw_gaps(endless_ax, "no last stage", endless)
    if finite:
        _draw_gaps(finite_ax, f"horizon {HORIZON}", finite)
    else:
        finite_ax.set_axis_off()

    for player, ax in enumerate(pitches):
        _draw_play(ax, results["model-based"], player)
    return figure


def _draw_gaps(ax: Axes, title: str, results: Results) -> None:
    """Draw each gap between those of uniform play and of the limit, and print how far it came."""
    game = game_of(results["model-based"])
    uniform_gap = uniform_gaps(game).sum()
    limit = jt.predicted_limit(game, jt.ModelBased(jt.TeamFP(tau=TAU)))
    limit_gap = float(limit.tng)
    print(f"{title}: the gap is {uniform_gap:.3f} under uniform play, {limit_gap:.3f} at the limit")

    for name, ds in results.items():
        label = name.replace("-long-steps", ", with longer Q steps")
        jt.plot.gap(ds, ax=ax, label=label)
        gap = final_gap(ds)
        progress = (uniform_gap - gap) / (uniform_gap - limit_gap)
        print(f"{name} ends at {gap:.3f}: {progress:.0%} of the way")
    ax.axhline(uniform_gap, color=GREY, linestyle="--", linewidth=1, label="uniform play")
    ax.axhline(limit_gap, color=GREY, linestyle=":", label="exact limit")
    ax.set_title(title)
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 0.15))


def _draw_play(ax: Axes, ds: xr.Dataset, player: int) -> None:
    """Draw a player's moves from each square, while A has the ball and the other is at kick-off.

    An arrow's length, and the area of a dot for standing, go with the move's probability.
    """
    game = game_of(ds)
    other = 1 - player
    strategy = ds["strategy"].isel(team=player).mean("trial").values
    colour = f"C{player}"
    for square in itertools.product(range(_ROWS), range(_COLUMNS)):
        if square == _KICK_OFF[other]:
            continue
        squares = list(_KICK_OFF)
        squares[player] = square
        state = game.state_names.index("A* {},{} B {},{}".format(*squares[0], *squares[1]))
        chances = dict(zip(game.action_names[player], strategy[state]))

        row, column = square
        ax.scatter(column, row, s=200 * chances["stand"], color=colour, linewidths=0)
        for name, move in _MOVES.items():
            if chances[name] >= _RARE:
                down, right = _LONGEST_ARROW * chances[name] * np.array(move)
                ax.arrow(column, row, right, down, width=0.015, head_width=0.08, color=colour)

    row, column = _KICK_OFF[other]
    ax.text(column, row, game.team_names[other], size=20, ha="center", va="center")
    _draw_pitch(ax)
    ax.set_title(["A carries the ball west, past B", "B defends against A"][player])


def _draw_pitch(ax: Axes) -> None:
    """Draw the squares and the two goals."""
    ax.set(xlim=(-0.5, _COLUMNS - 0.5), ylim=(_ROWS - 0.5, -0.5), aspect="equal")
    ax.set(xticks=range(_COLUMNS), yticks=range(_ROWS), xlabel="column", ylabel="row")
    ax.hlines(np.arange(_ROWS - 1) + 0.5, -0.5, _COLUMNS - 0.5, color="0.85", linewidth=1)
    ax.vlines(np.arange(_COLUMNS - 1) + 0.5, -0.5, _ROWS - 0.5, color="0.85", linewidth=1)
    ax.vlines([-0.5, _COLUMNS - 0.5], *_GOAL_ROWS, color=GREY, linewidth=8)
