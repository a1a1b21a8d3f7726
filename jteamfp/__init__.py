"""Team-Fictitious Play in JAX: simulate learning between teams, and check it against exact answers.

The public surface is `jteamfp.__all__`, `jteamfp.catalog` and `jteamfp.plot`. Names are imported on first
use, so that the command line can answer `--help` without loading JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:  # the same names as `_HOMES`, for editors and type checkers
    from jteamfp import catalog, plot
    from jteamfp.analysis.chains import Chain, relaxation_time, revision_chain
    from jteamfp.analysis.dynamics import Trajectory, mean_dynamics
    from jteamfp.analysis.fitting import Design, Fit, design_game, fit_temperature
    from jteamfp.analysis.gap import team_nash_gap, team_nash_gap_bounds, team_values
    from jteamfp.analysis.limits import Limit, LogitEquilibrium, logit_equilibrium, predicted_limit
    from jteamfp.analysis.solution import Solution, solve
    from jteamfp.engine.expectation import expectation
    from jteamfp.engine.likelihood import log_likelihood
    from jteamfp.engine.options import Record, Start
    from jteamfp.engine.rollout import Rollout, rollout
    from jteamfp.files.games import load_game, save_game
    from jteamfp.forms.markov.game import MarkovGame
    from jteamfp.forms.network.game import Factor, NetworkGame
    from jteamfp.forms.tables.factored import LowRank
    from jteamfp.forms.tables.game import TeamGame
    from jteamfp.games.crowds import Crowd, joint_actions
    from jteamfp.learning.protocol import Learner
    from jteamfp.learning.revision import smoothed_best_response
    from jteamfp.learning.schedules import Decay
    from jteamfp.learning.view import View
    from jteamfp.rules.independent import IndependentTeamFP
    from jteamfp.rules.model_based import ModelBased
    from jteamfp.rules.model_free import ModelFree
    from jteamfp.rules.multiplicative_weights import MultiplicativeWeights
    from jteamfp.rules.q_learning import QLearning
    from jteamfp.rules.regret_matching import RegretMatching
    from jteamfp.rules.smooth_fp import SmoothFP
    from jteamfp.rules.stationary import Stationary
    from jteamfp.rules.team_fp import TeamFP
    from jteamfp.sweep.simulate import recipe, simulate
    from jteamfp.verdict.diagnose import diagnose

_HOMES = {
    "analysis.dynamics": ("Trajectory", "mean_dynamics"),
    "analysis.fitting": ("Design", "Fit", "design_game", "fit_temperature"),
    "analysis.gap": ("team_nash_gap", "team_nash_gap_bounds", "team_values"),
    "analysis.limits": ("Limit", "LogitEquilibrium", "logit_equilibrium", "predicted_limit"),
    "analysis.chains": ("Chain", "relaxation_time", "revision_chain"),
    "analysis.solution": ("Solution", "solve"),
    "engine.expectation": ("expectation",),
    "engine.options": ("Record", "Start"),
    "engine.likelihood": ("log_likelihood",),
    "engine.rollout": ("Rollout", "rollout"),
    "files.games": ("load_game", "save_game"),
    "games.crowds": ("Crowd", "joint_actions"),
    "forms.tables.game": ("TeamGame",),
    "forms.markov.game": ("MarkovGame",),
    "forms.network.game": ("Factor", "NetworkGame"),
    "forms.tables.factored": ("LowRank",),
    "learning.protocol": ("Learner",),
    "learning.revision": ("smoothed_best_response",),
    "learning.schedules": ("Decay",),
    "learning.view": ("View",),
    "rules.independent": ("IndependentTeamFP",),
    "rules.model_based": ("ModelBased",),
    "rules.model_free": ("ModelFree",),
    "rules.multiplicative_weights": ("MultiplicativeWeights",),
    "rules.q_learning": ("QLearning",),
    "rules.regret_matching": ("RegretMatching",),
    "rules.smooth_fp": ("SmoothFP",),
    "rules.stationary": ("Stationary",),
    "rules.team_fp": ("TeamFP",),
    "sweep.simulate": ("recipe", "simulate"),
    "verdict.diagnose": ("diagnose",),
}
__all__ = sorted(["catalog", "plot", *(name for names in _HOMES.values() for name in names)])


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
