"""What one site's load shows of how fast a team mixes, where its whole chain is too large.

Under Team-FP's long-run law, let p(a) be the chance that a site holds a of the n agents. An agent
who is taken out leaves a teammates there. By Jensen's inequality, the site's load then moves
between a and a + 1 no more often than in this birth-and-death chain:

    up from a:        (n - a) / n * stay(a)        stay(a) = A / (A + B)
    down from a + 1:  (a + 1) / n * (1 - stay(a))  A = (a + 1) p(a + 1),  B = (n - a) p(a)

Both chains are reversible, and give the load the same law. So this chain's relaxation time is a
lower bound on the team's. With two sites, the chains are the same.
"""

import numpy as np
from scipy import linalg, special

from jteamfp.learning.mixing import RESOLVED


def _rates(log_law: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return `[a]` twice: the chance to go up from a, and that to go down from a + 1."""
    agents = len(log_law) - 1
    here = np.arange(1, agents + 1)
    elsewhere = here[::-1]
    log_odds = np.diff(log_law) + np.log(here / elsewhere)
    up = elsewhere / agents * special.expit(log_odds)
    down = here / agents * special.expit(-log_odds)
    return up, down


def relaxation_time(log_law: np.ndarray) -> float:
    """Return the relaxation time of the chain of a site whose load has `log_law[count]`."""
    up, down = _rates(log_law)
    # This matrix, over the links from a to a + 1, has the chain's rates apart from the one of 0.
    (gap,) = linalg.eigvalsh_tridiagonal(
        up + down, -np.sqrt(down[:-1] * up[1:]), select="i", select_range=(0, 0)
    )
    return 1 / max(float(gap), 1 / RESOLVED)


def distance_left(log_law: np.ndarray, start: np.ndarray, steps: int) -> float:
    """Return the chain's L1 distance from its law, `steps` steps after a draw from `start`."""
    up, down = _rates(log_law)
    matrix = np.diag(up, 1) + np.diag(down, -1)
    matrix += np.diag(1 - matrix.sum(axis=1))
    reached = start @ np.linalg.matrix_power(matrix, steps)
    return float(np.abs(reached - np.exp(log_law)).sum())
