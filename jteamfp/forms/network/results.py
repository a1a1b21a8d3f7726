"""The variables in which a result holds a network's play."""

from collections.abc import Mapping

import numpy as np

from jteamfp.forms.network.wiring import Wiring
from jteamfp.seam.form import Play


def cell_coordinates(wiring: Wiring) -> dict[str, np.ndarray]:
    """Return what tells the cells apart: their team, their agents, and what those play."""
    scope_of = wiring.scope_of
    return {
        "cell_team": wiring.scope_teams[scope_of],
        "cell_agents": wiring.scope_labels[scope_of],
        "cell_action": np.arange(wiring.cell_count) - wiring.starts[scope_of],
    }


def local_play(wiring: Wiring, results: Mapping[str, np.ndarray]) -> Play:
    """Return the variables of play, from a sweep's "final" and "beliefs" arrays."""
    final = results["final"]
    marginals = np.where(wiring.has_choice, final[:, wiring.choice_cells], np.nan)
    variables = {"marginal": (["agent", "choice"], marginals), "local_belief": (["cell"], final)}
    if "beliefs" in results:
        variables["belief"] = (["step", "cell"], results["beliefs"])
    coordinates = {name: ("cell", values) for name, values in cell_coordinates(wiring).items()}
    return Play(variables, coordinates)
