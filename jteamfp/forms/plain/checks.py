"""Telling the author of a new form what is wrong with it, before JAX says so less clearly."""

import jax
import numpy as np

from jteamfp.seam.repeated import RepeatedForm


def check_definition(form: RepeatedForm) -> None:
    """Refuse a form whose features, tables and `zero_sum` don't fit one another."""
    name = type(form).__name__
    for team in form.features:
        choices = jax.ShapeDtypeStruct((len(team.team.actions),), np.int32)
        shape = jax.eval_shape(team.of, choices).shape
        if shape != (team.width,):
            raise ValueError(
                f"{type(team).__name__}.of returns the shape {shape}, but its width is "
                f"{team.width}; return a vector of that length"
            )

    tables = form.tables()
    for teams, table in tables.items():
        shape = tuple(form.features[team].width for team in teams)
        if np.shape(table) != shape:
            raise ValueError(
                f"{name}.tables() has the shape {np.shape(table)} at {teams}, but those teams' "
                f"features need {shape}"
            )
        if teams[::-1] not in tables and form.game.zero_sum:
            raise ValueError(
                f"the game says that it is zero-sum, but {name}.tables() lacks {teams[::-1]}; "
                f"give that as minus the transpose of {teams}"
            )
