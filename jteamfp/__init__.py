"""Team-Fictitious Play in JAX: simulate learning between teams, and check it against exact answers.

The public surface is `jteamfp.__all__`, `jteamfp.catalog` and `jteamfp.plot`. Names are imported on
first use, so that the command line can answer `--help` without loading JAX. Editors and type
checkers read them from `__init__.pyi`, which `make surface` writes.
"""

import importlib

from jteamfp.rules import RULES, WRAPPERS

__version__ = "0.1.0"

# The public names by module, apart from the rules, which are registered in `rules/__init__.py`.
_NAMES_BY_MODULE = {
    "analysis.branch": ("logit_branch",),
    "analysis.chains": ("Chain", "relaxation_time", "revision_chain"),
    "analysis.design": ("Design", "design_game"),
    "analysis.dynamics": ("Trajectory", "mean_dynamics"),
    "analysis.fitting": ("Fit", "fit_temperature"),
    "analysis.gap": ("team_nash_gap", "team_nash_gap_bounds", "team_values"),
    "analysis.limits": ("Limit", "LogitEquilibrium", "logit_equilibrium", "predicted_limit"),
    "analysis.solution": ("Solution", "solve"),
    "engine.expectation": ("expectation",),
    "engine.likelihood": ("log_likelihood",),
    "engine.options": ("Record", "Start"),
    "engine.rollout": ("Rollout", "rollout"),
    "files.games": ("load_game", "save_game"),
    "forms.features.game": ("FeatureGame",),
    "forms.features.making": ("make_game",),
    "forms.markov.game": ("MarkovGame",),
    "forms.network.factors": ("Factor",),
    "forms.network.game": ("NetworkGame",),
    "forms.sites.game": ("SiteGame",),
    "forms.tables.factored": ("LowRank",),
    "forms.tables.game": ("TeamGame",),
    "games.crowds": ("Crowd", "joint_actions"),
    "learning.protocol": ("Learner",),
    "learning.revision": ("smoothed_best_response",),
    "learning.schedules": ("Decay",),
    "learning.view": ("View",),
    "sweep.recipe": ("recipe",),
    "sweep.simulate": ("simulate",),
    "verdict.diagnose": ("diagnose",),
}
_SUBPACKAGES = ("catalog", "plot")


def _homes() -> dict[str, str]:
    """Return the module of each public name."""
    homes = {}
    for module, names in _NAMES_BY_MODULE.items():
        for name in names:
            homes[name] = f"jteamfp.{module}"
    for rule in (*RULES.values(), *WRAPPERS.values()):
        homes[rule.class_name] = rule.module
    return homes


_HOMES = _homes()
__all__ = sorted([*_SUBPACKAGES, *_HOMES])


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"jteamfp.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jteamfp' has no attribute {name!r}")
    value = getattr(importlib.import_module(_HOMES[name]), name)
    globals()[name] = value  # so that the next use doesn't come here
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
