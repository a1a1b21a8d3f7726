"""Team-Fictitious Play in JAX: simulate learning between teams, and check it against exact answers.

The public surface is `jteamfp.__all__`, `jteamfp.catalog` and `jteamfp.plot`. Names are imported on first
use, so that the command line can answer `--help` without loading JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from jteamfp import catalog, plot
    from jteamfp.analysis.dynamics import Trajectory, mean_dynamics
    from jteamfp.analysis.fitting import Design, Fit, design_game, fit_temperature
    from jteamfp.analysis.gap import team_nash_gap, team_nash_gap_bounds, team_values
    from jteamfp.analysis.limits import Limit, LogitEquilibrium, logit_equilibrium, predicted_limit
    from jteamfp.analysis.lp import Solution, solve
    from jteamfp.analysis.mixing import Chain, relaxation_time, revision_chain
    from jteamfp.analysis.verdict import diagnose
    from jteamfp.engine.options import Record, Start
    from jteamfp.engine.rollout import Rollout, rollout
    from jteamfp.engine.simulate import recipe, simulate
    from jteamfp.games.dense import TeamGame
    from jteamfp.games.files import load_game, save_game
    from jteamfp.games.markov import MarkovGame
    from jteamfp.games.network import Factor, NetworkGame
    from jteamfp.learners.independent import IndependentTeamFP
    from jteamfp.learners.model_based import ModelBased
    from jteamfp.learners.model_free import ModelFree
    from jteamfp.learners.multiplicative_weights import MultiplicativeWeights
    from jteamfp.learners.protocol import Learner
    from jteamfp.learners.revision import smoothed_best_response
    from jteamfp.learners.schedules import Decay
    from jteamfp.learners.smooth_fp import SmoothFP
    from jteamfp.learners.stationary import Stationary
    from jteamfp.learners.team_fp import TeamFP
    from jteamfp.learners.view import View

__all__ = [
    "Chain",
    "Decay",
    "Design",
    "Factor",
    "Fit",
    "IndependentTeamFP",
    "Learner",
    "Limit",
    "LogitEquilibrium",
    "MarkovGame",
    "ModelBased",
    "ModelFree",
    "MultiplicativeWeights",
    "NetworkGame",
    "Record",
    "Rollout",
    "SmoothFP",
    "Solution",
    "Start",
    "Stationary",
    "TeamFP",
    "TeamGame",
    "Trajectory",
    "View",
    "catalog",
    "design_game",
    "diagnose",
    "fit_temperature",
    "load_game",
    "logit_equilibrium",
    "mean_dynamics",
    "plot",
    "predicted_limit",
    "recipe",
    "relaxation_time",
    "revision_chain",
    "rollout",
    "save_game",
    "simulate",
    "smoothed_best_response",
    "solve",
    "team_nash_gap",
    "team_nash_gap_bounds",
    "team_values",
]

_HOMES = {
    "analysis.dynamics": ("Trajectory", "mean_dynamics"),
    "analysis.fitting": ("Design", "Fit", "design_game", "fit_temperature"),
    "analysis.gap": ("team_nash_gap", "team_nash_gap_bounds", "team_values"),
    "analysis.limits": ("Limit", "LogitEquilibrium", "logit_equilibrium", "predicted_limit"),
    "analysis.lp": ("Solution", "solve"),
    "analysis.mixing": ("Chain", "relaxation_time", "revision_chain"),
    "analysis.verdict": ("diagnose",),
    "engine.options": ("Record", "Start"),
    "engine.rollout": ("Rollout", "rollout"),
    "engine.simulate": ("recipe", "simulate"),
    "games.dense": ("TeamGame",),
    "games.files": ("load_game", "save_game"),
    "games.markov": ("MarkovGame",),
    "games.network": ("Factor", "NetworkGame"),
    "learners.independent": ("IndependentTeamFP",),
    "learners.model_based": ("ModelBased",),
    "learners.model_free": ("ModelFree",),
    "learners.multiplicative_weights": ("MultiplicativeWeights",),
    "learners.protocol": ("Learner",),
    "learners.revision": ("smoothed_best_response",),
    "learners.schedules": ("Decay",),
    "learners.smooth_fp": ("SmoothFP",),
    "learners.stationary": ("Stationary",),
    "learners.team_fp": ("TeamFP",),
    "learners.view": ("View",),
}


def __getattr__(name: str) -> Any:
    if name in ("catalog", "plot"):
        return importlib.import_module(f"jteamfp.{name}")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"jteamfp.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'jteamfp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
