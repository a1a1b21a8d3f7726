"""An equilibrium of a zero-sum game from its teams' best responses: the double-oracle method.

Each team keeps a few joint actions. The small game among those is solved exactly, each team adds
its best response to that solution, and so on until no team has a new one.
"""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np

from jteamfp.forms.tables import equilibrium as table_equilibrium
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.features import Features
from jteamfp.seam.repeated import prices_from

Tables = Mapping[tuple[int, ...], AnyArray]


def equilibrium(
    features: Sequence[Features], tables: Tables, start: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Return each team's mean features at an equilibrium, searching from the beliefs `start`."""
    # For each team, the features of each joint action that it has kept, by the agents' actions.
    kept: list[dict[tuple[int, ...], np.ndarray]] = [{} for _ in features]
    beliefs = list(start)
    while _keep_best_responses(features, prices_from(tables, beliefs), kept):
        rows = [np.stack(list(own.values())) for own in kept]
        sizes = tuple(len(own) for own in rows)
        strategies = table_equilibrium.equilibrium(sizes, _restricted(tables, rows))
        beliefs = [strategy @ own for strategy, own in zip(strategies, rows)]
    return beliefs


def _keep_best_responses(
    features: Sequence[Features],
    prices: Sequence[AnyArray],
    kept: list[dict[tuple[int, ...], np.ndarray]],
) -> bool:
    """Add each team's best response to `kept`, and return whether any of them was new."""
    found_new = False
    for team, own_prices, own in zip(features, prices, kept):
        choices = team.best_response(np.asarray(own_prices))
        name = tuple(choices.tolist())
        if name not in own:
            own[name] = np.asarray(team.of(jnp.asarray(choices)), float)
            found_new = True
    return found_new


def _restricted(tables: Tables, rows: Sequence[np.ndarray]) -> dict[tuple[int, ...], np.ndarray]:
    """Return the potentials among the joint actions whose features are `rows[team]`."""
    potentials = {}
    for teams, table in tables.items():
        potentials[teams] = rows[teams[0]] @ np.asarray(table, float)
        if len(teams) == 2:
            potentials[teams] = potentials[teams] @ rows[teams[1]].T
    return potentials
