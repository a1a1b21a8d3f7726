"""What the catalogue's builders share."""

from collections.abc import Sequence

import numpy as np

from jteamfp.forms.tables.factored import LowRank
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import whole_number
from jteamfp.games.crowds import Member
from jteamfp.numerics.types import AnyArray


def duel(
    actions: Sequence[Sequence[Member]],
    table: AnyArray | LowRank,
    *,
    team_names: Sequence[str] | None = None,
    agent_names: Sequence[str] | None = None,
    action_names: Sequence[Sequence[str]] | None = None,
) -> TeamGame:
    """Return the two-team game in which team 1 pays `table` to team 0."""
    return TeamGame.from_potentials(
        actions,
        {(0, 1): table, (1, 0): -table.T},
        team_names=team_names,
        agent_names=agent_names,
        action_names=action_names,
    )


def generator(seed: int) -> np.random.Generator:
    """Return the source of a seeded game's tables. A seed must keep its game, so keep the draws."""
    return np.random.default_rng(whole_number(seed, "seed", 0))
