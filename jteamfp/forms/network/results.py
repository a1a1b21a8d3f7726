"""A result's variables for a network."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jteamfp.forms.network.game import NetworkGame


def network_play(game: NetworkGame, results: Mapping[str, np.ndarray]) -> tuple[Any, Any]:
    plan, final = game._wiring, results["final"]
    choices = np.arange(max(plan.counts))
    legal = choices[None, :] < np.array(plan.counts)[:, None]
    marginal = np.where(
        legal, final[:, (plan.starts[plan.own_scope][:, None] + choices) * legal], np.nan
    )
    variables = {"marginal": (["agent", "choice"], marginal), "local_belief": (["cell"], final)}
    if "beliefs" in results:
        variables["belief"] = ["step", "cell"], results["beliefs"]
    return variables, {
        "cell_team": ("cell", np.array([team for team, _ in plan.scopes])[plan.scope_of]),
        "cell_agents": ("cell", plan.scope_labels[plan.scope_of]),
        "cell_action": ("cell", np.arange(len(plan.scope_of)) - plan.starts[plan.scope_of]),
    }
