"""What a user gives to build a `FeatureGame`, checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import jax
import numpy as np

from jteamfp.forms.features.features import FunctionFeatures, check_finite
from jteamfp.forms.features.functions import listed_actions, read_best_response, read_features
from jteamfp.forms.features.readings import VectorFunction
from jteamfp.games.checks import as_table, check_size, is_sequence
from jteamfp.games.labels import lined_up, numbered_labels
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import is_traced
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.repeated import prices_from

MAX_FEATURES = 2**16  # of one team
MAX_MARGINALS = 2**22  # a team's agents, times the most actions that one of them has

_TRIED_PRICES = 4  # at which a function of best responses is tried
_ROUNDING = 1e-5  # of a potential in float32, as a share of its terms' sizes


def as_functions(given: object, what: str, teams: int) -> tuple[VectorFunction, ...]:
    """Return a function for each team."""
    if not is_sequence(given) or len(given) != teams or not all(map(callable, given)):
        raise ValueError(
            f"{what} must be a list with a function for each of the {teams} teams, "
            f"not {given!r:.80}"
        )
    return tuple(given)


def as_optional_functions(
    given: object, what: str, teams: int
) -> tuple[VectorFunction | None, ...]:
    """Return a function or None for each team."""
    if given is None:
        return (None,) * teams
    fits = is_sequence(given) and len(given) == teams
    entries = tuple(cast(Sequence[VectorFunction | None], given)) if fits else ()
    if not fits or not all(entry is None or callable(entry) for entry in entries):
        raise ValueError(
            f"{what} must be a list with a function or None for each of the {teams} teams, "
            f"not {given!r:.80}"
        )
    return entries


def check_sizes(team: Team, width: int) -> None:
    """Refuse a team with too many actions or features."""
    marginals = len(team.actions) * max(team.actions)
    what = f"the marginals of team {team.index}"
    check_size(marginals, what, "use fewer agents or actions", MAX_MARGINALS)
    check_size(width, f"the features of team {team.index}", "use fewer", MAX_FEATURES)


def checked_features(team: Team, function: VectorFunction) -> FunctionFeatures:
    """Return a team's features, having tried its function twice at many joint actions."""
    agents = len(team.actions)
    first = FunctionFeatures(team, read_features(function, team.index, agents))
    check_sizes(team, first.width)
    if is_traced(first):
        return first
    values = np.asarray(first.surveyed())

    # JAX calls a function once, to trace it. So only a second trace can show that it has changed.
    second = FunctionFeatures(team, read_features(function, team.index, agents))
    again = np.asarray(second.surveyed())
    if again is not values and not np.array_equal(again, values):
        row = 0
        if again.shape == values.shape:
            row = int((again != values).any(axis=1).argmax())
        choices = np.asarray(first.surveyed_choices(row))
        raise ValueError(
            f"the function of team {team.index} returned something different at a second call "
            f"with the actions {listed_actions(choices)}; it must depend on the actions alone, so "
            "draw any random numbers outside it"
        )
    return first


def as_tables(
    potentials: Mapping[tuple[int, ...], object], widths: Sequence[int]
) -> dict[tuple[int, ...], AnyArray]:
    """Return the tables that price the teams' features, checked."""
    tables = {}
    for key in sorted(potentials):
        teams = tuple(int(team) for team in key)
        what = f"potentials[{teams}]"
        if len(teams) > 2:
            raise ValueError(f"{what} is over {len(teams)} teams; a FeatureGame takes only pairs")
        shape = [widths[team] for team in teams]
        axes = [numbered_labels(width, "feature") for width in shape]
        meaning = ", then ".join(f"team {team}'s features" for team in teams)
        tables[teams] = as_table(lined_up(potentials[key], axes, what), shape, what, meaning)
    return tables


def check_best_responses(
    features: Sequence[FunctionFeatures],
    responders: Sequence[VectorFunction | None],
    tables: Mapping[tuple[int, ...], AnyArray],
) -> None:
    """Refuse a function of best responses that a surveyed joint action beats.

    It is tried at the prices that a few of the other teams' joint actions set.
    """
    responding = []
    for own, responder in zip(features, responders):
        if responder is not None:
            team = own.team
            reading = read_best_response(responder, team.index, len(team.actions), own.width)
            responding.append(replace(own, responder=reading))
    if not responding or is_traced((features, responding, tables)):
        return

    surveys = [np.asarray(own.surveyed()) for own in features]
    for share in np.linspace(0, 1, _TRIED_PRICES):
        played = [survey[round(share * (len(survey) - 1))] for survey in surveys]
        prices = prices_from(tables, played)
        for own in responding:
            index = own.team.index
            _check_best_response(own, np.asarray(prices[index]), surveys[index])


def _check_best_response(
    features: FunctionFeatures, prices: np.ndarray, survey: np.ndarray
) -> None:
    assert features.responder is not None
    with jax.core.eval_context():  # so that these are numbers, even under the caller's jit
        response = np.asarray(features.responder(prices.astype(np.float32)))
        features.check_exists(response)
        own = np.asarray(features.of(response), float)
    check_finite(features.team, own[None], lambda row: response)

    potentials = survey @ prices
    rival = int(potentials.argmax())
    slack = _ROUNDING * (np.abs(own) + np.abs(survey[rival])) @ np.abs(prices)
    if potentials[rival] > own @ prices + slack:
        better = np.asarray(features.surveyed_choices(rival))
        raise ValueError(
            f"best_responses[{features.team.index}] returned the actions {listed_actions(response)}"
            f", worth {own @ prices:.6g}, at prices where {listed_actions(better)} are worth "
            f"{potentials[rival]:.6g}; it must return the best, so leave out one that only searches"
        )
