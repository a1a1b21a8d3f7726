"""What to change when a run won't reach its limit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jteamfp.analysis.evidence import Evidence
from jteamfp.games.network import NetworkGame
from jteamfp.learners.episodic import Episodic
from jteamfp.learners.grid import at_point
from jteamfp.learners.lineup import rules_of, step_size_of
from jteamfp.learners.schedules import Decay, Function, frozen


def obstacle(lineup: Sequence[Any]) -> str | None:
    """Why more steps may bring a run no nearer to its limit; None if they will."""
    size = step_size_of(lineup)
    falling = isinstance(size, Decay) and size.floor == 0 and 0 < size.power <= 1
    if not (size is None or falling or isinstance(size, Function)):
        return "at this step size beliefs never settle, or freeze early: use the default"
    return next(filter(None, (one._obstacle() for one in lineup if isinstance(one, Episodic))), None)


def when_stuck(game: Any, lineup: Sequence[Any], final: np.ndarray, steps: int) -> str:
    """What to change, with a temperature at which this trial's beliefs would let go."""
    evidence, rules = Evidence(game, final), [rule for rule in rules_of(lineup) if hasattr(rule, "tau")]
    warm = tau = min(float(frozen(rule.tau, steps - 1)) for rule in rules)

    def slowest(tau: float) -> float:
        return float(np.nanmax(evidence.relaxation(at_point(lineup, {"tau": tau}), steps)[0]))

    quickest = slowest(1e30)
    if 10 * quickest > steps:
        mend = ", or raise delta" if any(hasattr(rule, "delta") for rule in rules) else ""
        return f"agents revise too rarely for a run this short, at any tau: run far more steps{mend}"
    for _ in range(100):
        warm *= 1.5
        if slowest(warm) < max(10 * quickest, min(steps / 100, 200)):
            break
    grouping = all(hasattr(rule, "groups") for rule in rules) and not isinstance(game, NetworkGame)
    return (
        f"a team needs longer than the whole run to leave its habits: cool with "
        f"tau=jt.Decay(start={2 * warm:.2g}, scale=100, power=0.35, floor={tau:g}) (--cool-from {2 * warm:.2g}), "
        f"or raise tau to {warm:.2g}{', or let agents revise in groups' * grouping}"
    )
