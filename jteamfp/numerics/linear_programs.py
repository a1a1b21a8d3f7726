"""The linear program that minimises a gap, built and solved in one place.

Play `y` and responses `x` each lie in a polytope, and a response earns `x @ (payoffs @ y + own)`.
By duality, the best response earns the least `totals @ prices` for which
`constraints.T @ prices >= payoffs @ y + own`, where `constraints @ x = totals` is the responses'
polytope. So one linear program, in `y` and the prices, minimises

    what the best response earns + costs @ y

In a zero-sum game, the value of `y` against itself is linear in `y`. With minus that as the costs,
this is the gap, and its minimum is at an equilibrium.
"""

import math
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

Method = Literal["highs-ds", "highs-ipm"]
SIMPLEX: Method = "highs-ds"
INTERIOR: Method = "highs-ipm"

# HiGHS's own tolerances, of 1e-7, would leave a larger gap than our callers accept.
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class Entries(NamedTuple):
    """A sparse matrix. Entries that share a row and a column add up."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class Polytope(NamedTuple):
    """The vectors `x >= 0` of length `size` for which `constraints @ x = totals`."""

    size: int
    constraints: Entries
    totals: np.ndarray


class GapProgram(NamedTuple):
    """A program, in the terms of this module's docstring. Payoffs should be of about size 1.

    Attributes:
        play: the polytope of `y`.
        responses: the polytope of `x`. It is `play` again where all teams' play is unknown.
        payoffs: `[response, play]`: what each entry of `x` earns against each entry of `y`.
        own: `[response]`: what each entry of `x` earns whatever is played.
        costs: `[play]`: what each entry of `y` adds to the gap.
    """

    play: Polytope
    responses: Polytope
    payoffs: Entries
    own: np.ndarray
    costs: np.ndarray


class Optimum(NamedTuple):
    """The best play, and the responses that hold it there, which are the program's duals.

    No entry is negative, and the constraints hold to HiGHS's tolerance.
    """

    play: np.ndarray
    responses: np.ndarray


def simplices(sizes: Sequence[int]) -> Polytope:
    """Return the polytope of one distribution of each size, laid end to end."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    size = len(owners)
    sums = Entries(rows=owners, columns=np.arange(size), values=np.ones(size))
    return Polytope(size, sums, totals=np.ones(len(sizes)))


def summed(matrices: Sequence[Entries]) -> Entries:
    """Return the sum of any number of sparse matrices."""
    if not matrices:
        return Entries(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    return Entries(
        rows=np.concatenate([matrix.rows for matrix in matrices]),
        columns=np.concatenate([matrix.columns for matrix in matrices]),
        values=np.concatenate([matrix.values for matrix in matrices]),
    )


def minimise_gap(
    program: GapProgram, methods: Sequence[Method], deadline: float = math.inf
) -> Optimum | None:
    """Return the optimum by the first of HiGHS's `methods` that succeeds; None if none does.

    `deadline` is the `time.monotonic()` at which to give up.
    """
    from scipy import optimize, sparse  # importing these takes longer than most calls

    def as_sparse(matrix: Entries, height: int) -> sparse.coo_array:
        return sparse.coo_array((matrix.values, (matrix.rows, matrix.columns)), (height, unknowns))

    # The unknowns are the play, and then a price for each constraint on the responses.
    play = program.play
    responses = program.responses
    unknowns = play.size + len(responses.totals)
    bounds = np.tile([0, np.inf], (unknowns, 1))
    bounds[play.size :, 0] = -np.inf
    less_prices = Entries(
        rows=responses.constraints.columns,
        columns=play.size + responses.constraints.rows,
        values=-responses.constraints.values,
    )
    problem = {
        "c": np.concatenate([program.costs, responses.totals]),
        "A_ub": as_sparse(summed([program.payoffs, less_prices]), responses.size),
        "b_ub": -program.own,
        "A_eq": as_sparse(play.constraints, len(play.totals)),
        "b_eq": play.totals,
        "bounds": bounds,
    }

    for method in methods:
        seconds_left = deadline - time.monotonic()
        if seconds_left <= 0:
            break
        options = dict(_TOLERANCES)
        if math.isfinite(seconds_left):
            options["time_limit"] = seconds_left
        result = optimize.linprog(**problem, method=method, options=options)
        if result.success:
            duals = -result.ineqlin.marginals
            return Optimum(play=result.x[: play.size].clip(0), responses=duals.clip(0))
    return None
