"""A Team-Nash equilibrium of a zero-sum site game.

The marginals that a team can have are the unit flows through a graph with sites x agents^2 edges,
so an equilibrium solves a linear program. It is solved from the inside, with entropy as the
barrier: that path is the logit equilibrium's as tau falls, and a point on it costs only a few
passes over the sites.

At a small tau the gap is still about tau, because each team is drawn toward uniform play. So the
teams are next drawn toward their own last strategies instead. That is the proximal point method,
whose fixed points are exactly the equilibria. A best response checks the answer.
"""

from collections.abc import Sequence

import numpy as np

from jteamfp.forms.sites.limit import Responders, SiteEquations, search
from jteamfp.forms.sites.prices import Centred, score
from jteamfp.games.magnitudes import ordinary

# These three are shares of the size of an ordinary payoff.
_TAU = 1e-5
_EXACT = 1e-9  # a gap that ends the search
_CLOSE = 1e-4  # a gap that is still accepted, since a game may be zero-sum only to six decimals

_ROUNDS = 20  # of the proximal point method
_NEWTON_STEPS = 8  # the most in one round
_SETTLED = 1e-7  # a correction of the logits that ends a round
_NOISE = 1e-15  # a smaller chance is set to 0


def equilibrium(centred: Centred, priors: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Return `[site, count]` for each team. `priors` are the log weights of uniform play."""
    unit = float(ordinary(list(centred.tables.values()))) or 1.0
    responders = Responders(centred.tables, priors, taus=[_TAU * unit] * len(priors))
    equations = SiteEquations(responders)
    laws = equations.laws(search(equations))

    best: list[np.ndarray] = []
    least_gap = np.inf
    for _ in range(_ROUNDS):
        strategies = [np.where(law.marginals > _NOISE, law.marginals, 0) for law in laws]
        gap = float(score(centred, strategies).upper.sum())
        if gap < least_gap:
            best = strategies
            least_gap = gap
        if not gap > _EXACT * unit:  # which holds for NaN too
            break
        equations = SiteEquations(responders._replace(priors=[law.log_weights for law in laws]))
        laws = equations.laws(_by_newton(equations))

    if least_gap > _CLOSE * unit:
        raise ValueError(
            f"no equilibrium was found: the best answer has the gap {least_gap:.3g}. The payoffs "
            "that matter span too many digits; make the largest smaller, or use "
            "logit_equilibrium (or --tau)"
        )
    return best


@np.errstate(all="ignore")  # a round that overflows gives a gap of NaN, and is dropped
def _by_newton(equations: SiteEquations) -> np.ndarray:
    """Return the logits at a rest point that is very near the teams' priors."""
    logits = np.zeros(equations.count)
    for _ in range(_NEWTON_STEPS):
        error, solve = equations.linearised(logits, 1.0)
        (correction,) = solve([error])
        size = equations.measure(correction, logits)
        logits = logits - correction
        if not size > _SETTLED:
            break
    return logits
