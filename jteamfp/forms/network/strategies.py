"""A network's strategies as users give them: local beliefs, or a small team's joint strategy."""

import warnings
from typing import Any

import numpy as np

from jteamfp.forms.network.features import ScopeFeatures
from jteamfp.forms.network.network import Network
from jteamfp.forms.network.results import cell_coordinates
from jteamfp.forms.network.wiring import Wiring
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_JOINT, as_array
from jteamfp.games.labels import given_axes, is_labelled, lined_up, numbered_labels
from jteamfp.games.strategies import as_joint_strategy
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray

# What rounding may do to a distribution that went through float32 or a text file.
_SUM_TOLERANCE = 1e-4
_MOST_NEGATIVE = -1e-6
_ONE_DISTRIBUTION = 1e-3  # a vector whose sum is this near 1 holds one distribution, not several


def in_cell_order(given: Any, wiring: Wiring, cells: slice, what: str) -> Any:
    """Return a result's local beliefs in the order of these cells, and any other input as it is.

    A DataArray that was sorted or selected still has the coordinates that tell its cells apart.
    """
    names = ("cell_team", "cell_agents", "cell_action")
    if getattr(given, "dims", None) != ("cell",) or not set(names) <= set(given.coords):
        return given
    ours = cell_coordinates(wiring)
    wanted = [ours[name][cells] for name in names]
    found = [given[name].to_numpy() for name in names]
    if all(map(np.array_equal, wanted, found)):
        return given.to_numpy()
    relabelled = given.assign_coords(cell=_cell_names(*found))
    return lined_up(relabelled, [_cell_names(*wanted)], what)


def _cell_names(teams: np.ndarray, agents: np.ndarray, actions: np.ndarray) -> list[str]:
    names = []
    for team, scope, action in zip(teams, agents, actions):
        names.append(f"team {team} ({scope}): {action}")
    return names


def as_local_beliefs(game: Game, features: ScopeFeatures, given: object, what: str) -> AnyArray:
    """Return `[cell]`: one team's local beliefs, lined up and checked."""
    team = features.team
    wiring = features.wiring
    given = in_cell_order(given, wiring, features.cells, what)
    beliefs = as_array(given, what)
    if _is_joint(features, given, beliefs):
        return features.belief_in(as_joint_strategy(game, team.index, given, what))

    if beliefs.shape != (features.width,):
        raise ValueError(
            f"{what} has shape {beliefs.shape}, but team {team.index}'s local beliefs have shape "
            f"{(features.width,)}: one distribution for each of game.scopes, end to end"
        )
    if is_labelled(given):
        beliefs = as_array(lined_up(given, [numbered_labels(features.width, "cell")], what), what)
    if not is_traced(beliefs):
        errors = np.abs(features.scope_totals(beliefs) - 1)
        if beliefs.min() < _MOST_NEGATIVE or errors.max() > _SUM_TOLERANCE:
            raise ValueError(
                f"{what} must hold one distribution for each of game.scopes, each summing to 1"
            )
    return beliefs


def _is_joint(features: ScopeFeatures, given: object, numbers: AnyArray) -> bool:
    """Return whether a user's strategy is over joint actions, rather than local beliefs."""
    size = features.team.size
    if numbers.shape == (features.width,):
        if is_traced(numbers) or abs(numbers.sum() - 1) >= _ONE_DISTRIBUTION:
            return False
    # Labels may leave joint actions out, or give each agent an axis.
    labelled_axes = [axis for axis in given_axes(given) if axis.labels and not axis.is_default]
    if labelled_axes and size <= MAX_JOINT:
        return True
    return numbers.shape == (size,)


def playable(network: Network, features: ScopeFeatures, strategy: AnyArray, what: str) -> AnyArray:
    """Return a team's strategy with its weight on penalised actions spread over the others.

    `strategy` holds local beliefs, or is `[agent, choice]`. Moving any weight gives a warning.
    """
    team = features.team
    if not network.forbids_any(team.index):
        return strategy
    if strategy.ndim == 2:
        kept = strategy * network.allowed_choices_in(team.index)
        totals = namespace(kept).sum(kept, axis=1, keepdims=True)
    else:
        kept = strategy * network.allowed_cells()[features.cells]
        totals = features.scope_totals(kept)

    if not is_traced(totals):
        if totals.min() == 0:
            raise ValueError(f"{what} plays a forbidden action; give that action probability 0")
        if totals.min() < 1 - _SUM_TOLERANCE:
            warnings.warn(f"{what} plays a penalised action, which is left out", stacklevel=3)
    return kept / totals
