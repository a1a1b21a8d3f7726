"""What the tests of chains and verdicts share."""

import numpy as np

import jteamfp as jt

TRAP = jt.catalog.coordination_trap()
ALL_ONES = [np.eye(8)[7]] * 2
TRAPPED = jt.Start(actions=[7, 7], beliefs=ALL_ONES)


def time_of(matrix):
    """Return a chain's relaxation time, from its eigenvalues."""
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix)))
    return 1 / (1 - moduli[-2])


def verdicts(ds, **options):
    """Return the set of a result's verdicts."""
    return set(jt.diagnose(ds, **options)["verdict"].values.ravel())
