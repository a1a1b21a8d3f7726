"""The learners of all teams, checked against a game."""

from dataclasses import replace

from jteamfp.games.base import Game
from jteamfp.learning.episodic import Episodic
from jteamfp.learning.learners import long_runs_of, rules_of
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.protocol import Learner, Learners, check_learner
from jteamfp.learning.rule import as_rule
from jteamfp.learning.units import Team
from jteamfp.numerics.types import Tree, Unchecked
from jteamfp.seam.registry import form_of


def teams_of(game: Game) -> tuple[Team, ...]:
    """The shape of each team."""
    return form_of(game).teams


def as_learners(game: Game, learner: Unchecked) -> tuple[Tree, ...]:
    """One learner a team, each of the right kind for the game."""
    count = len(game.actions)
    several = isinstance(learner, list | tuple) and not isinstance(learner, Learner)
    learners = tuple(learner) if several else (learner,) * count
    if len(learners) != count:
        raise ValueError(
            f"got {len(learners)} learners for {count} teams; give one learner, or one a team"
        )
    for one, team in zip(learners, teams_of(game)):
        name = type(one).__name__
        if isinstance(one, Episodic):
            if not team.stage_shape:
                raise ValueError(
                    f"{name} is for a MarkovGame; for this repeated game pass its rule alone"
                )
            continue
        check_learner(one)
        if team.stage_shape and responds(as_rule(one).long_run(team)):
            raise ValueError(
                f"{name} alone can't learn a Markov game; wrap it in jt.ModelBased(...) or jt.ModelFree(...)"
            )
    return learners


def long_runs(game: Game, learners: Learners) -> list[LongRun | None]:
    """Each team's chain over its joint actions, where one is known."""
    return long_runs_of([replace(team, joint=True) for team in teams_of(game)], learners)


def known_long_runs(game: Game, learners: Learners, lacks: str) -> list[LongRun]:
    """The same, checked. A rule without one is refused, for it `lacks` something."""
    chains = long_runs(game, learners)
    for rule, chain in zip(rules_of(learners), chains):
        if chain is None:
            raise ValueError(f"{rule.name} is no Team-FP rule, and {lacks}")
        rule.check(chain.team, 1)
    return [chain for chain in chains if chain]
