"""Strategies as users give them, checked and brought to one array for each team."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import as_distribution, is_sequence
from jteamfp.games.labels import (
    Labels,
    given_axes,
    is_labelled,
    joint_action_labels,
    lined_up,
    numbered_labels,
    state_labels,
)
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray

if TYPE_CHECKING:
    import xarray as xr

# It ends the refusal of a finite game's strategy in a Markov game with no last stage.
HAS_A_STAGE_AXIS = (
    "has a stage axis, but with horizon=None a strategy is [state, joint action]; pass one stage "
    "of it, such as the first"
)


def one_for_each_team(
    game: Game,
    strategies: object,
    what: str,
    dims: tuple[str, ...],
    widths: Sequence[int],
    by_team: Callable[[AnyArray], list[AnyArray] | None],
) -> list[object]:
    """Return each team's part of a user's strategies, still unchecked and with its labels.

    Args:
        game: whose strategies they are.
        strategies: a list, one trial's final play in a result, or a DataFrame of them.
        what: the argument's name, for errors.
        dims: the dimensions of one trial's final play, in order.
        widths: the length of the last axis of each team's strategy.
        by_team: cuts that final play into the teams' parts, or returns None for another shape.
    """
    if is_labelled(strategies):
        strategies = _from_labelled(game, strategies, what, dims, widths)
    if is_sequence(strategies) and getattr(strategies, "ndim", None) == len(dims):
        strategies = by_team(strategies) or strategies  # type: ignore[arg-type]
    parts = list(strategies) if is_sequence(strategies) else []
    if len(parts) != len(game.actions) or any(part is None for part in parts):
        raise ValueError(
            f"{what} must hold one strategy for each of the {len(game.actions)} teams, "
            "with none missing"
        )
    return parts


def _from_labelled(
    game: Game, given: Any, what: str, dims: tuple[str, ...], widths: Sequence[int]
) -> object:
    """Return the teams' parts of a labelled array, or its numbers if it doesn't run over teams."""
    teams = Labels(game.team_names, ["team"])
    if not hasattr(given, "dims"):
        if given.ndim == 1:
            return lined_up(given, [teams], what)  # a Series that holds the teams' strategies
        given = _frame_as_array(game, given)

    # Any game also takes strategies over joint actions, which a form may turn into its own.
    entries = "action" if "action" in given.dims else dims[-1]
    known_dims = [dim for dim in dims[:-1] if dim != "team"] + ["team", entries]
    for dim in given.dims:
        if dim not in known_dims:
            raise ValueError(
                f"{what} has the dimension {dim!r}; pick one entry with .isel, or take .mean"
            )
    given = given.transpose(*known_dims, missing_dims="ignore")
    if given.dims == dims and "team" not in dims:
        return given.to_numpy()
    if not {"team", entries} <= set(given.dims):
        raise ValueError(
            f"{what} has the dimensions {given.dims}, but needs 'team' and {entries!r}; "
            "or pass a list, with one strategy for each team"
        )

    places = given["team"].copy(data=np.arange(given.sizes["team"]))
    parts = [given.isel(team=place) for place in lined_up(places, [teams], what)]
    if len(parts) != len(game.actions):
        return parts
    if entries == "action":
        widths = game.joint_sizes
    return [_unpadded(part, entries, width, max(widths)) for part, width in zip(parts, widths)]


def _frame_as_array(game: Game, frame: Any) -> "xr.DataArray":
    """Return a DataFrame as a DataArray. Its rows are the teams, unless its columns are."""
    import xarray as xr

    columns = {str(label) for label in frame.columns}
    if frame.columns.name == "team" or columns == set(game.team_names):
        frame = frame.T
    coordinates = {}
    for dim, axis in zip(("team", "action"), given_axes(frame)):
        if not axis.is_default and axis.labels is not None:
            coordinates[dim] = np.fromiter(axis.labels, dtype=object)
    return xr.DataArray(frame.to_numpy(), dims=("team", "action"), coords=coordinates)


def _unpadded(part: "xr.DataArray", dim: str, size: int, widest: int) -> "xr.DataArray":
    """Return one team's part without the entries along `dim` that only other teams have."""
    labels = part[dim].to_numpy()
    if len(labels) == widest and set(labels.tolist()) == set(range(widest)):
        return part.isel({dim: np.flatnonzero(labels < size)})
    if dim in part.indexes and len(labels) > size:
        return part.dropna(dim, how="all")
    return part


def as_joint_strategy(
    game: Game, team: int, given: object, what: str, stage_axes: Sequence[Labels] = ()
) -> AnyArray:
    """Return `[*stage_axes, joint action]`: one team's strategy, lined up and checked.

    One vector stands for the same strategy in every stage game. A label that is left out has
    probability 0.
    """
    axes = [*stage_axes, joint_action_labels(game, team)]
    shape = tuple(len(labels) for labels in axes)
    titles = [axis.title for axis in given_axes(given)]
    if len(titles) < len(axes) and "state" not in titles:
        axes = axes[-1:]
    strategy = as_distribution(lined_up(given, axes, what, absent=0), what)
    if strategy.shape not in (shape, shape[-1:]):
        raise ValueError(
            f"{what} has shape {strategy.shape}, but team {team}'s joint actions need shape {shape}"
        )
    return namespace(strategy).broadcast_to(strategy, shape)


def markov_stage_axes(horizon: int, state_names: Sequence[str]) -> tuple[Labels, Labels]:
    """Return the labels of the axes that come before the last in a Markov game's strategy."""
    return numbered_labels(horizon, "stage"), state_labels(state_names)
