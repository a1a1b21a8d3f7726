"""Team-Nash equilibria of zero-sum games, by linear programming."""

from typing import Any, NamedTuple

import numpy as np

from jteamfp.analysis.gap import team_nash_gap, team_values
from jteamfp.analysis.induction import back_up, centred_rewards
from jteamfp.analysis.limits import in_float64, with_tables
from jteamfp.games.checks import check_size
from jteamfp.games.markov import MarkovGame
from jteamfp.games.pytree import is_traced
from jteamfp.games.roster import Game, spans

MAX_PROGRAM = 2**24  # coefficients


class Solution(NamedTuple):
    """A Team-Nash equilibrium.

    Attributes:
        strategies: one vector a team; `[stage, state, joint action]` in a Markov game.
        values: each team's expected potential. With three teams or more, other equilibria may have others.
        tng: the summed gap, which is zero but for rounding.

    >>> jt.Solution._fields
    ('strategies', 'values', 'tng')
    """

    strategies: tuple[np.ndarray, ...]
    values: np.ndarray
    tng: float


def solve(game: Game) -> Solution:
    """A Team-Nash equilibrium of a zero-sum game, by HiGHS.

    It minimises the summed gap, sum over m of (w_m - phi^m(pi)) with w_m >= phi^m(a, pi^-m) for all a, which
    is linear in a zero-sum game (Cai, Candogan, Daskalakis and Papadimitriou, 2016). A Markov game of two
    teams is solved stage by stage. A network must be small enough for dense tables.

    >>> jt.solve(jt.catalog.oneill()).values.round(6).tolist()
    [-0.2, 0.2]
    """
    if is_traced(game):
        raise ValueError("solve can't run under jit, vmap or grad; use logit_equilibrium with a small tau")
    dense = with_tables(game)
    if not dense.zero_sum:
        raise ValueError("the game isn't zero-sum, so no linear program solves it; use logit_equilibrium (or --tau)")
    strategies = (
        _by_stage(dense) if isinstance(dense, MarkovGame) else _equilibrium(dense.joint_sizes, dense.potentials)
    )
    with in_float64():
        gap, values = np.asarray(team_nash_gap(dense, strategies)), np.asarray(team_values(dense, strategies))
    return Solution(tuple(strategies), values, float(gap.sum()))


def _equilibrium(sizes: tuple[int, ...], potentials: dict[tuple[int, ...], Any]) -> list[np.ndarray]:
    from scipy import optimize, sparse

    count, parts, teams = sum(sizes), spans(sizes), range(len(sizes))
    check_size(
        sum(np.size(t) for t in potentials.values()),
        "the linear program",
        "use logit_equilibrium",
        MAX_PROGRAM,
    )
    tables = {key: np.asarray(t, float) - np.asarray(t, float).mean(0, keepdims=True) for key, t in potentials.items()}
    unit = max((np.abs(table).max() for table in tables.values()), default=0) or 1.0
    blocks = [[sparse.coo_array((sizes[m], sizes[n])) for n in teams] for m in teams]
    own, linear = np.zeros(count), np.zeros(count)
    for (m, *other), table in tables.items():
        # Centred tables have column means 0, so the potentials' sum is linear, with the row means as weights.
        if other:
            blocks[m][other[0]] = sparse.coo_array(table / unit)
        else:
            own[parts[m]] = table / unit
        linear[parts[m]] += (table.mean(1) if other else table) / unit
    member = sparse.block_diag([sparse.coo_array(np.ones((size, 1))) for size in sizes])
    problem = {
        "c": np.r_[-linear, np.ones(len(sizes))],
        "A_ub": sparse.hstack([sparse.block_array(blocks), -member]),
        "b_ub": -own,
        "A_eq": sparse.hstack([member.T, sparse.coo_array((len(sizes),) * 2)]),
        "b_eq": np.ones(len(sizes)),
        "bounds": [(0, None)] * count + [(None, None)] * len(sizes),
        "options": {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    }
    for method in ("highs-ipm", "highs-ds") if count > 200 else ("highs-ds", "highs-ipm"):
        if (result := optimize.linprog(**problem, method=method)).success:
            strategies = [np.maximum(result.x[part], 0) for part in parts]
            return [strategy / strategy.sum() for strategy in strategies]
    raise ValueError(f"HiGHS found no equilibrium ({result.message}); try logit_equilibrium with a small tau")


def _by_stage(game: MarkovGame) -> list[np.ndarray]:
    sizes, states = game.joint_sizes, len(game.state_names)
    if len(sizes) > 2:
        raise ValueError(
            "solve takes a Markov game of two teams at most, since with more its Q tables aren't pairwise; "
            "use logit_equilibrium (or --tau)"
        )
    rewards, values = centred_rewards(game)[0][0], np.zeros(states)
    strategies = [np.zeros((game.horizon, states, size)) for size in sizes]
    for stage in reversed(range(game.horizon)):
        for state, q in enumerate(back_up(rewards, np.asarray(game.transitions), values)):
            found = _equilibrium(sizes, {(0, 1): q, (1, 0): -q.T} if len(sizes) == 2 else {(0,): q})
            values[state] = np.sum(found[0] @ q * (found[1] if len(sizes) == 2 else 1))
            for strategy, one in zip(strategies, found):
                strategy[stage, state] = one
    return strategies
