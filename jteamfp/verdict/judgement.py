"""The verdict on the trials of one game and learners."""

import numpy as np

from jteamfp.games.base import Game
from jteamfp.learning.protocol import Learners
from jteamfp.seam.registry import form_of
from jteamfp.verdict import advice
from jteamfp.verdict.coverage import rival_limit, sure_limit, uncovered
from jteamfp.verdict.outlook import Outlook

_ADVISED = 16  # stuck trials that the advice is tried on


def judge(
    game: Game, learners: Learners | str, final: np.ndarray, steps: int, tolerance: float
) -> dict[str, np.ndarray]:
    """The variables of `diagnose`. In place of a learners that wasn't stored comes the reason."""
    if isinstance(learners, str):
        return _unjudged(len(final), len(game.actions), learners)
    evidence, outlook = (
        form_of(game).evidence(game._by_team(final.astype(float)) or []),
        Outlook(learners, steps),
    )
    limit, unknown = sure_limit(game, learners, outlook.last_step)
    report = _unjudged(len(final), len(game.actions), unknown)
    times, bounds = report["relaxation_time"], report["relaxation_is_bound"] = evidence.relaxation(
        learners, steps
    )
    verdict, texts, needed = report["verdict"], report["advice"], report["steps_needed"]
    arrived = np.zeros(len(final), bool)
    if limit is not None:
        report["team_distance"] = evidence.distances(limit.strategies)
        distance = report["distance"] = report["team_distance"].max(1)
        report["limit_tng"][:], gaps = limit.tng, evidence.gaps()
        arrived = (distance <= tolerance) & (not outlook.restless)
        if not arrived.all():
            common = outlook.obstacle or rival_limit(evidence, learners, limit, outlook.last_step)
            texts[~arrived] = (
                common or evidence.obstacles(learners, limit.strategies, steps, tolerance)[~arrived]
            )
        texts[~arrived & (texts == "") & (bounds | np.isnan(times)).any(1)] = (
            "not at its limit, and a team is too large to tell whether it is stuck"
        )
        moving = ~arrived & (texts == "")
        verdict[arrived], needed[arrived] = "converged", steps
        verdict[moving], needed[moving] = (
            "moving",
            outlook.steps_needed(distance[moving] / tolerance),
        )
        if (swollen := arrived & (gaps > 10 * limit.tng)).any() and game._has_penalties:
            texts[swollen] = advice.EARLY_PENALTY
        texts[moving] = list(
            map(
                advice.when_moving,
                needed[moving],
                abs(gaps[moving] - limit.tng) <= 0.05 * limit.tng,
            )
        )
    stuck = evidence.held(learners, steps, (times > steps) & ~arrived[:, None]).max(1) > tolerance
    if stuck.any():
        slowest = np.argsort(-np.nanmax(times[stuck], 1), kind="stable")[:_ADVISED]
        worst = evidence.some(np.flatnonzero(stuck)[slowest])
        verdict[stuck], needed[stuck] = "stuck", np.nan
        texts[stuck] = "; also, ".join(
            filter(None, [advice.when_stuck(worst, learners, steps, tolerance), outlook.obstacle])
        )
    if reason := uncovered(game, learners):
        texts[:] = [
            "; ".join(filter(None, (text, f"no guarantee: {reason}" * (reason not in text))))
            for text in texts
        ]
    report["covered"][:] = reason is None
    return report


def _unjudged(trials: int, teams: int, why: str) -> dict[str, np.ndarray]:
    return {
        "verdict": np.full(trials, "unknown", "U9"),
        "advice": np.full(trials, why, object),
        "steps_needed": np.full(trials, np.nan),
        "covered": np.zeros(trials, bool),
        "distance": np.full(trials, np.nan),
        "limit_tng": np.full(trials, np.nan),
        "team_distance": np.full((trials, teams), np.nan),
        "relaxation_time": np.full((trials, teams), np.nan),
        "relaxation_is_bound": np.zeros((trials, teams), bool),
    }
