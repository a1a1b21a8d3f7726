"""A sweep's arrays as a labelled Dataset."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from jteamfp.engine.measures import by_name
from jteamfp.files.run import Run
from jteamfp.games.base import Game
from jteamfp.games.escaping import storable
from jteamfp.numerics.pytree import pick
from jteamfp.seam.form import Form
from jteamfp.seam.registry import form_of

if TYPE_CHECKING:
    import xarray as xr

# For each variable: its dimensions in one trial, and its values, with a first axis of all trials.
Variables: TypeAlias = dict[str, tuple[list[str], np.ndarray]]

# The names that a result uses itself, which a grid's dimension therefore can't have.
_DIMENSIONS = "game trial step time team action agent choice stage state cell feature"
_VARIABLES = "strategy mean_features marginal tng team_tng payoff belief played visited"
RESERVED = frozenset(_DIMENSIONS.split() + _VARIABLES.split())

_ATTRIBUTES = {
    "marginal": {
        "description": (
            "Each agent's final play, as a share for each of its actions. For an agent in a crowd, "
            "it is the share of the whole crowd at each action. That is the same for all of the "
            "crowd's agents, and is not one agent's own record."
        )
    }
}


def check_grid_keys(keys: Iterable[str], form: Form) -> None:
    """Refuse a grid key that can't name a dimension of this form's result."""
    clashes = {*RESERVED, form.final_play, *form.play_sizes}.intersection(keys)
    if clashes:
        key = min(clashes)
        raise ValueError(
            f"the grid key {key!r} is also a name in the result; name its team, as in '0.{key}'"
        )


def check_measure_names(game: Game, results: Mapping[str, np.ndarray], run: Run) -> None:
    """Refuse a measure that needs a name which the result uses itself. No work need be done yet."""
    if "measures" not in run.record:
        return
    form = form_of(game)
    one_trial = pick(dict(results), slice(1))
    play = form.play_variables(one_trial)
    ours = {*RESERVED, "tng_lower", "tng_upper"}
    ours.update(run.axes, _names(form), play.coordinates)
    for name, (dimensions, _) in (_recorded_variables(form, one_trial) | play.variables).items():
        ours.update([name, *dimensions])
    clashes = ours.intersection(_measured_variables(one_trial, run))
    if clashes:
        raise ValueError(
            f"a measure needs the name {min(clashes)!r}, which the result uses itself; call the "
            "measure something else"
        )


def label(game: Game, results: Mapping[str, np.ndarray], run: Run) -> "xr.Dataset":
    """Return the Dataset of a finished sweep.

    Each array of `results` has a first axis that runs over games, then grid points, then trials.
    """
    import xarray as xr

    form = form_of(game)
    play = form.play_variables(results)
    variables = _recorded_variables(form, results) | play.variables
    variables |= _measured_variables(results, run)

    leading = {}
    for dimension in (*run.game_dims, *run.axes):
        leading[dimension] = run.axes[dimension]
    leading["trial"] = np.arange(run.trials)
    leading_shape = [len(labels) for labels in leading.values()]

    data = {}
    for name, (dimensions, rows) in variables.items():
        values = rows.reshape(*leading_shape, *rows.shape[1:])
        variable = xr.Variable([*leading, *dimensions], values, _ATTRIBUTES.get(name))
        if run.game_dims:  # the sweep has those first, and the result has the order of the grid
            variable = variable.transpose(*run.axes, ...)
        data[name] = variable

    steps = np.array(run.record["steps"], np.int64)
    coordinates = {**leading, **play.coordinates, "step": steps, **_names(form)}
    return xr.Dataset(data, coordinates, run.attributes())


def _recorded_variables(form: Form, results: Mapping[str, np.ndarray]) -> Variables:
    """Return the variables of gaps, payoffs and actions, as far as they were recorded."""
    variables: Variables = {}
    for name in sorted(results):
        if name.startswith("team_tng"):
            variables[name.removeprefix("team_")] = (["step"], results[name].sum(-1))
            variables[name] = (["step", "team"], results[name])
    if "payoff" in results:
        variables["payoff"] = (["step", "team"], results["payoff"])
    for name, sizes in form.played_sizes.items():
        if name in results:
            variables[name] = (["time", *sizes], results[name])
    return variables


def _measured_variables(results: Mapping[str, np.ndarray], run: Run) -> Variables:
    """Return the variables of the user's measures, if there are any."""
    names = list(run.record.get("measures", ()))
    variables: Variables = {}
    for name, rows in by_name(names, run.record.get("targets", ()), results).items():
        dimensions = ["step"] if rows.ndim > 1 else []
        variables[name] = (dimensions, np.asarray(rows))
    return variables


def _names(form: Form) -> dict[str, object]:
    """Return the coordinates that number and name the teams, the agents and their actions."""
    game = form.game
    teams = np.arange(len(form.teams))
    team_sizes = [len(team.actions) for team in form.teams]
    most_actions = max(len(names) for names in game.action_names)
    action_names = []
    for names in game.action_names:
        padding = [""] * (most_actions - len(names))
        action_names.append(_storable(names) + padding)
    return {
        "team": teams,
        "team_name": ("team", _storable(game.team_names)),
        "agent": np.arange(len(game.agent_names)),
        "agent_name": ("agent", _storable(game.agent_names)),
        "agent_team": ("agent", np.repeat(teams, team_sizes)),
        "choice": np.arange(most_actions),
        "choice_name": (("agent", "choice"), action_names),
    }


def _storable(names: Iterable[str]) -> list[str]:
    return [storable(name) for name in names]
