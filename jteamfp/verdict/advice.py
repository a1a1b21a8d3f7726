"""What to change when a run hasn't reached its limit, as arguments to paste."""

import numpy as np

from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS
from jteamfp.games.crowds import is_crowded
from jteamfp.learning.grid import at_point
from jteamfp.learning.long_run import OneAtATime, responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.schedules import frozen
from jteamfp.numerics.types import Unchecked
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.learners import long_runs
from jteamfp.verdict.coverage import sure_limit
from jteamfp.verdict.outlook import rounded_up

_LARGEST_GROUP = 4096  # joint actions that a group weighs at each step
EARLY_PENALTY = "the gap counts every early play of a penalised action: start elsewhere, with start=jt.Start(...)"


def when_moving(needed: float, gap_is_there: bool) -> str:
    """How many more steps to run, and whether someone who wants only the gap has to."""
    estimate = (
        f"by a rough estimate steps={needed:.0f} in all"
        if needed > 0
        else "likely over the limit of 2e9"
    )
    text = f"not at its limit yet: run more steps, {estimate}"
    return text + "; its gap is already within 5% of the limit's" * bool(gap_is_there)


def when_stuck(evidence: Evidence, learners: Learners, steps: int, tolerance: float) -> str:
    """Settings under which the stuck trials of `evidence` would mix, the surest first."""
    game, chains = (
        evidence.game,
        [chain for chain in long_runs(evidence.game, learners) if chain and responds(chain)],
    )

    def look(settings: dict[str, Unchecked]) -> tuple[float, float, float]:
        """The longest relaxation time at the beliefs reached, that at the limit, and the steps that converge there."""
        changed = at_point(learners, settings)
        reached = float(np.nanmax(evidence.relaxation(changed, steps)[0]))
        if (limit := sure_limit(game, changed, steps - 1)[0]) is None:
            return reached, np.nan, 100 * reached
        there = evidence.at(limit.strategies)
        time = float(np.nanmax(there.relaxation(changed, steps)[0]))
        return (
            reached,
            time,
            20 * max(reached, time) / tolerance + 4 * time * there.scatter() / tolerance**2,
        )

    def arguments(settings: dict[str, Unchecked], needed: float) -> str:
        if needed > steps:
            settings = {**settings, "steps": int(min(rounded_up(needed), MAX_STEPS))}
        flags = " ".join(f"--{name} {value}" for name, value in settings.items())
        return f"{', '.join(f'{name}={value}' for name, value in settings.items())} ({flags})"

    tau = min(float(frozen(chain.tau, steps - 1)) for chain in chains)
    (now, at_limit, patience), quickest = (
        look({}),
        np.nanmax(evidence.relaxation(at_point(learners, {"tau": 1e30}), 1)[0]),
    )
    if now < 4 * quickest:
        return f"agents revise too rarely for a run this short, at any tau: use {arguments({}, patience)}"
    warm, quick = tau, max(4 * quickest, min(steps / 100, 100))
    for _ in range(150):
        warm = float(f"{1.4 * warm:.2g}")
        if np.nanmax(evidence.relaxation(at_point(learners, {"tau": warm}), steps)[0]) < quick:
            _, time, needed = look({"tau": warm})
            if not time >= quick:
                break
    options = [
        f"raise tau to {warm:g} with {arguments({'tau': warm}, needed)}, which widens the limit's gap"
    ]
    if _may_group(game, learners):
        whole = {"groups": max(map(len, game.actions))}
        options.insert(
            0,
            f"let it revise as one with {arguments(whole, look(whole)[2])}, which keeps the limit",
        )
    if at_limit < steps / 100:  # or else it would be caught again once it is cold
        cooling = f"jt.Decay(start={2 * warm:.2g}, scale=100, power=0.35, floor={tau:g})"
        options.append(f"cool with tau={cooling} (--cool-from {2 * warm:.2g})")
    return f"a team needs longer than the whole run to leave its habits: {'; or '.join(options)}"


def _may_group(game: Game, learners: Learners) -> bool:
    learning = [
        (one, chain) for one, chain in zip(learners, long_runs(game, learners)) if responds(chain)
    ]
    able = all(
        isinstance(chain, OneAtATime) and not getattr(one, "per_agent", False)
        for one, chain in learning
    )
    return (
        able
        and game._joint
        and not any(map(is_crowded, game.actions))
        and max(game.joint_sizes) <= _LARGEST_GROUP
    )
