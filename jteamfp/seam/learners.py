"""The learners of all teams, checked against a game."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jteamfp.games.base import Game
from jteamfp.learning.episodic import Episodic
from jteamfp.learning.learners import long_runs_of, rules_of
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.protocol import Learner, Learners, check_learner
from jteamfp.learning.rule import as_rule
from jteamfp.learning.units import Team
from jteamfp.rules.binary import BinaryTeamFP
from jteamfp.rules.stationary import Stationary, is_labelled
from jteamfp.seam.moves import fitted_moves
from jteamfp.seam.registry import form_of
from jteamfp.seam.stationary import lined_up_strategy, playable_strategy


def teams_of(game: Game) -> tuple[Team, ...]:
    """Return the shape of each team."""
    return form_of(game).teams


def as_learners(game: Game, learner: object) -> tuple[Any, ...]:
    """Return one learner for each team, each of the right kind for the game, and fitted to it.

    `learner` is what a user gave: one learner for all teams, or a list with one for each.
    """
    return fit_to_game(game, learners_as_given(game, learner))


def learners_as_given(game: Game, learner: object) -> tuple[Any, ...]:
    """Return what `as_learners` does, but with any stationary strategy still as it was given."""
    teams = teams_of(game)
    if isinstance(learner, list | tuple) and not isinstance(learner, Learner):
        learners = tuple(learner)
    else:
        learners = (learner,) * len(teams)
    if len(learners) != len(teams):
        raise ValueError(
            f"got {len(learners)} learners for {len(teams)} teams; give one learner, or one for "
            "each team"
        )
    for own, team in zip(learners, teams):
        _check_kind(own, team)
    return learners


def _check_kind(learner: Any, team: Team) -> None:
    """Refuse a Markov learner in a repeated game, and a bare rule that learns in a Markov game."""
    name = type(learner).__name__
    if isinstance(learner, Episodic):
        if not team.stage_shape:
            raise ValueError(
                f"{name} is for a MarkovGame; for this repeated game pass its rule alone"
            )
        return
    check_learner(learner)
    if team.stage_shape and responds(as_rule(learner).long_run(team)):
        raise ValueError(
            f"{name} alone can't learn a Markov game; wrap it in jt.ModelBased(...) or "
            "jt.ModelFree(...)"
        )


def fit_to_game(game: Game, learners: Learners) -> tuple[Any, ...]:
    """Return the learners with each stationary strategy, and all moves, in the game's order.

    Any other learner comes back as it is, and so does one that has been fitted already.
    """
    return fit_to_games([game], learners)


def fit_to_games(games: Sequence[Game], learners: Learners) -> tuple[Any, ...]:
    """Return the learners fitted to several games of one shape, which must agree on the result."""
    fitted = []
    for index, learner in enumerate(learners):
        first = _fitted(games[0], index, learner)
        for game in games[1:]:
            other = _fitted(game, index, learner)
            if other is not first and not _are_same(other, first):
                raise ValueError(
                    f"the stationary strategy or the moves of team {index} can't be the same in "
                    "all the games, because their labels or their penalised actions differ; run "
                    "them one by one"
                )
        fitted.append(first)
    return tuple(fitted)


def _are_same(first: Any, second: Any) -> bool:
    structures = {jax.tree.structure(first), jax.tree.structure(second)}
    same_leaves = all(map(np.array_equal, jax.tree.leaves(first), jax.tree.leaves(second)))
    return len(structures) == 1 and same_leaves


def _fitted(game: Game, index: int, learner: Any) -> Any:
    """Return one team's learner, fitted to one game; the same object if that changes nothing."""
    if isinstance(learner, Episodic):
        return _with(learner, "rule", _fitted(game, index, learner.rule))
    if isinstance(learner, BinaryTeamFP):
        return _with(learner, "moves", fitted_moves(game, teams_of(game)[index], learner.moves))
    if not isinstance(learner, Stationary):
        return learner

    team = teams_of(game)[index]
    if is_labelled(learner.strategy):
        learner = replace(learner, strategy=lined_up_strategy(game, team, learner.strategy))
    return _with(learner, "strategy", playable_strategy(game, team, learner.strategy))


def _with(learner: Any, field: str, value: object) -> Any:
    if getattr(learner, field) is value:
        return learner
    return replace(learner, **{field: value})


def long_runs(game: Game, learners: Learners) -> list[LongRun | None]:
    """Return each team's chain over its joint actions, or None where none is known."""
    teams = [replace(team, joint=True) for team in teams_of(game)]
    return long_runs_of(teams, learners)


def known_long_runs(game: Game, learners: Learners, lacks: str) -> list[LongRun]:
    """Return each team's chain over its joint actions, with its rule's settings checked.

    A rule that has no known chain is refused. `lacks` ends that message, as "has no limit" would.
    """
    chains = []
    for team, rule, chain in zip(teams_of(game), rules_of(learners), long_runs(game, learners)):
        if chain is None:
            raise ValueError(f"{rule.name} is no Team-FP rule, and {lacks}")
        # Only a rule that responds needs joint actions. A large crowd has too many to list.
        rule.check(chain.team if responds(chain) else team, steps=1)
        chains.append(chain)
    return chains
