"""Exact answers in a network game."""

from collections.abc import Sequence

import numpy as np
from jax import Array

from jteamfp.forms.network import local_gap, local_lp
from jteamfp.forms.network.game import NetworkGame
from jteamfp.forms.tables import answers as dense
from jteamfp.forms.tables import restricted
from jteamfp.learning.long_run import LongRun
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.newton import Guess
from jteamfp.numerics.pytree import is_traced, namespace, precisely
from jteamfp.numerics.types import Numbers

MAX_LISTED = 2**18


def exact_teams(game: NetworkGame) -> Sequence[bool]:
    """For each team, whether its gap is exact."""
    return local_gap.exact_teams(game._wiring)


def score(game: NetworkGame, strategies: Sequence[Numbers]) -> tuple[Numbers, Numbers, Numbers]:
    """Each team's lower and upper bound on its gap, and its value."""
    join = end_to_end if is_traced(strategies) else namespace(strategies).concatenate
    return precisely(_score, game, join(strategies))


def _score(game: NetworkGame, beliefs: Numbers) -> tuple[Array, Array, Array]:
    return local_gap.score(
        game._wiring, local_gap.graph(game._wiring), local_gap.terms(game), beliefs
    )


def payoffs(game: NetworkGame, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
    """As `dense.payoffs`, from local beliefs; empty for a team with over `MAX_LISTED` joint actions."""
    wiring, values = game._wiring, local_gap.terms(game).values
    beliefs = np.concatenate(strategies, 1)
    q = np.stack(
        [
            np.bincount(wiring.entries.own, values * one[wiring.entries.other], len(one))
            for one in beliefs
        ]
    )
    return [
        sum((q[:, wiring.cells_of_joint(m, scope)] for scope in scopes), q[:, :1] * 0)
        if size <= MAX_LISTED
        else q[:, :0]
        for m, (scopes, size) in enumerate(zip(game.scopes, game.joint_sizes))
    ]


def equilibrium(game: NetworkGame) -> list[np.ndarray]:
    """A Team-Nash equilibrium: joint strategies if the dense tables are small, and otherwise local beliefs."""
    if not all(exact := exact_teams(game)):
        raise ValueError(
            f"the factor graph of team {exact.index(False)} is too wide for solve, which needs exact best responses; "
            "approach an equilibrium with jt.simulate and a small tau, and judge it by jt.team_nash_gap_bounds"
        )
    sizes, pairs = game.joint_sizes, {frozenset(link[:2]) for link in game._wiring.links}
    if sum(2 * sizes[m] * sizes[n] for m, n in pairs) <= restricted.MAX_PROGRAM:
        try:
            tables = game.to_team_game()
        except ValueError:  # a team has too many joint actions to list
            return local_lp.equilibrium(game)
        return dense.equilibrium(tables)
    return local_lp.equilibrium(game)


def rest_point(
    game: NetworkGame, chains: Sequence[LongRun], guess: Guess | None = None
) -> tuple[Sequence[Array], Array]:
    """That of the dense game, as joint strategies."""
    return dense.rest_point(game._repeated("the limit"), chains, guess)
