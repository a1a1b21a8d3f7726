"""A slow tracer of the principal logit branch, which shares no code or method with the package.

It integrates the branch's differential equation by SciPy, in the logarithms of the probabilities
and in 1 / tau. The tangent is the null vector of the equations' Jacobian. It serves games whose
branch no other crosses, which almost all random games are.
"""

import numpy as np
from scipy import integrate, linalg, optimize


def random_payoffs(shape, seed):
    """Return a normal table for each player, with an axis for each player."""
    return np.random.default_rng(seed).normal(size=(len(shape), *shape))


def expected(table, strategies, kept):
    """Return a table averaged over all players but those `kept`, whose axes come in that order."""
    operands = [table, list(range(table.ndim))]
    for player, strategy in enumerate(strategies):
        if player not in kept:
            operands += [strategy, [player]]
    return np.einsum(*operands, list(kept))


def _equations(tables, point):
    """Return the errors at `point = (log probabilities..., 1 / tau)`, and their Jacobian.

    A player's first equation is that its probabilities sum to 1. The others give its log odds.
    """
    precision = point[-1]
    ends = np.cumsum(tables[0].shape)
    places = np.split(np.arange(ends[-1]), ends[:-1])
    strategies = [np.exp(point[place]) for place in places]
    errors = np.zeros(ends[-1])
    jacobian = np.zeros((ends[-1], ends[-1] + 1))
    for player, place in enumerate(places):
        first, rest = place[0], place[1:]
        errors[first] = strategies[player].sum() - 1
        jacobian[first, place] = strategies[player]

        payoffs = expected(tables[player], strategies, [player])
        errors[rest] = point[rest] - point[first] - precision * (payoffs[1:] - payoffs[0])
        jacobian[rest, rest] = 1
        jacobian[rest, first] = -1
        jacobian[rest, -1] = payoffs[0] - payoffs[1:]
        for other, columns in enumerate(places):
            if other != player:
                pair = expected(tables[player], strategies, [player, other])
                slopes = (pair[1:] - pair[0]) * strategies[other]
                jacobian[np.ix_(rest, columns)] = -precision * slopes
    return errors, jacobian


def principal_branch(tables, taus):
    """Return the first point at each tau, as `[tau, all actions]`, and the bends before each."""
    shape = tables[0].shape
    start = np.append(np.repeat(-np.log(shape), shape), 0)

    def oriented_tangent(point):
        _, jacobian = _equations(tables, point)
        tangent = linalg.qr(jacobian.T)[0][:, -1]
        return tangent * np.linalg.slogdet(np.vstack([jacobian, tangent])).sign

    forward = np.sign(oriented_tangent(start)[-1])

    def tangent(_, point):
        return forward * oriented_tangent(point)

    def bend(length, point):
        return tangent(length, point)[-1]

    def end(_, point):
        return point[-1] - 1.001 / min(taus)

    end.terminal = True
    path = integrate.solve_ivp(
        tangent,
        (0, 1e6),
        start,
        "DOP853",
        events=[bend, end],
        dense_output=True,
        rtol=1e-9,
        atol=1e-9,
    )
    bends = path.t_events[0]
    turning_points = np.concatenate([[0], bends, path.t[-1:]])

    points = []
    counts = []
    for tau in taus:
        # Between two turning points 1 / tau is monotone, so find the first stretch that reaches it.
        count = int(np.argmax(path.sol(turning_points[1:])[-1] >= 1 / tau))
        stretch = turning_points[count : count + 2]
        length = optimize.brentq(lambda s, tau=tau: path.sol(s)[-1] - 1 / tau, *stretch)
        points.append(np.exp(path.sol(length)[:-1]))
        counts.append(count)
    return np.array(points), np.array(counts)
