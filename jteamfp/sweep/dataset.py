"""A sweep's arrays as a labelled Dataset."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jteamfp.engine.options import Record
from jteamfp.files.run import Run
from jteamfp.games.base import Game
from jteamfp.games.checks import in_bytes
from jteamfp.games.escaping import storable
from jteamfp.seam.registry import form_of
from jteamfp.sweep.resources import memory_limit

if TYPE_CHECKING:
    import xarray as xr

_DIMS = "game trial step time team action agent choice stage state cell"
RESERVED = frozenset(f"{_DIMS} strategy marginal tng team_tng payoff belief played visited".split())


def check_result_size(game: Game, games: int, count: int, steps: int, record: Record) -> None:
    """Refuse a result of so many games, and `count` trials in all that wouldn't fit, before anything is allocated."""
    teams, cells = len(game.actions), math.prod(game._cells)
    beliefs = cells * (sum(game._widths) + game._joint * teams * max(game._widths))
    marginals = cells * len(game.action_names) * max(map(len, game.action_names))
    each_step = (
        (teams + 1) * (1 if game._joint else 3) + teams * record.payoffs + beliefs * record.beliefs
    )
    size = 4 * count * (beliefs + marginals + len(record.steps) * each_step)
    size += sum(leaf.nbytes for leaf in jax.tree.leaves(game)) * games
    largest = max(
        *(game.joint_sizes if game._joint else map(max, game.actions)), *game._cells[1:], 1
    )
    size += (
        record.actions
        * steps
        * (4 + count * game._played_width * np.min_scalar_type(-largest).itemsize)
    )
    if size > memory_limit():
        raise ValueError(
            f"the result would take {in_bytes(size)}, and the limit is {in_bytes(memory_limit())}, half of this "
            "process's memory; use fewer trials or grid points, or record less"
        )


def label(game: Game, results: Mapping[str, np.ndarray], run: Run) -> "xr.Dataset":
    """The Dataset of a finished sweep, whose arrays have one row for each game, grid point and trial."""
    import xarray as xr

    lead = {
        **{dim: run.axes[dim] for dim in (*run.game_dims, *run.axes)},
        "trial": np.arange(run.trials),
    }
    variables: dict[str, Any] = {}
    for name in sorted(name for name in results if name.startswith("team_tng")):
        variables[name.removeprefix("team_")] = ["step"], results[name].sum(-1)
        variables[name] = ["step", "team"], results[name]
    if "payoff" in results:
        variables["payoff"] = ["step", "team"], results["payoff"]
    stage = ["stage"] * bool(game._cells)
    for name, dims in {
        "played": [*stage, "team" if game._joint else "agent"],
        "visited": stage,
    }.items():
        if name in results:
            variables[name] = ["time", *dims], results[name]
    play, coords = form_of(game).play_variables(results)
    width = max(map(len, game.action_names))
    coords.update(
        step=np.array(run.record["steps"], np.int64),
        team=np.arange(len(game.actions)),
        team_name=("team", list(map(storable, game.team_names))),
        agent=np.arange(len(game.agent_names)),
        agent_name=("agent", list(map(storable, game.agent_names))),
        agent_team=(
            "agent",
            np.repeat(np.arange(len(game.actions)), [len(team) for team in game._agents]),
        ),
        choice=np.arange(width),
        choice_name=(
            ("agent", "choice"),
            [[*map(storable, names), *[""] * (width - len(names))] for names in game.action_names],
        ),
    )
    shape = [len(labels) for labels in lead.values()]
    data = {
        name: ([*lead, *dims], x.reshape(*shape, *x.shape[1:]))
        for name, (dims, x) in {**variables, **play}.items()
    }
    ds = xr.Dataset(data, {**lead, **coords}, run.attributes())
    return (
        ds.assign({name: ds[name].transpose(*run.axes, ...) for name in data})
        if run.game_dims
        else ds
    )
