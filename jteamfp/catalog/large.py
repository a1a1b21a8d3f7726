"""The field's games between large teams."""

import numpy as np

from jteamfp.catalog.known import duel
from jteamfp.forms.tables.factored import LowRank
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.base import check_joint_sizes
from jteamfp.games.checks import check_size, whole_number
from jteamfp.games.crowds import Crowd, joint_actions, states


def blotto(*, agents: int = 20, fields: int = 3) -> TeamGame:
    """Colonel Blotto between two crowds, where each agent picks a field.

    A team wins 1 for each field that it holds with more agents, and loses 1 for each that it holds with fewer. The
    value is 0. The game goes back to Borel (1921). Past 1,024 ways to spread, its table is a `LowRank`.

    >>> jt.catalog.blotto().joint_sizes
    (231, 231)
    """
    team = [crowd := Crowd(agents=agents, actions=whole_number(fields, "fields", 1, 4096))]
    check_size(
        4 * states(crowd) * crowd.actions * (crowd.agents + 1),
        "the factors",
        "use fewer agents or fields",
    )
    rows, levels = joint_actions(team), np.arange(crowd.agents + 1)
    # A feature for each field and each number of opponents there.
    outcomes = np.sign(rows[:, :, None] - levels).reshape(len(rows), -1)
    held = (rows[:, :, None] == levels).reshape(len(rows), -1)
    table = outcomes @ held.T.astype(float) if len(rows) <= 1024 else LowRank(outcomes, held)
    return duel(
        [team, team], table, action_names=[[f"field {i + 1}" for i in range(crowd.actions)]] * 2
    )


def seek_attack_defend(*, agents: int = 4, levels: int = 10, crowd: bool = False) -> TeamGame:
    """Seek-Attack-Defend, in which each agent seeks at a level from 0 to `levels`, attacks or defends.

    Seeking at j > 0 earns 1 + (j / levels)^2. If a team's seekers span more than one level, only those at 1 earn. A
    team keeps nothing if two or more opponents attack and none of its own defends. Its payoff is its earnings less
    the other's, a table of rank 4 with value 0. With `crowd`, each team is a `Crowd`, which plays alike. The game is
    from Xu and others, "Fictitious Cross-Play" (2023).

    >>> jt.catalog.seek_attack_defend().potentials[0, 1]
    LowRank(shape (28561, 28561), rank 4)
    """
    agents, levels = (
        whole_number(agents, "agents", 1, 1000),
        whole_number(levels, "levels", 1, 4000),
    )
    team: list[Crowd | int] = (
        [Crowd(agents=agents, actions=levels + 3)] if crowd else [levels + 3] * agents
    )
    check_joint_sizes((tuple(team),) * 2)
    rows, level = joint_actions(team), np.arange(levels + 1)
    if crowd:  # as each agent's action
        rows = np.repeat(np.tile(np.arange(levels + 3), len(rows)), rows.ravel()).reshape(
            -1, agents
        )
    seeks, worth = rows <= levels, np.r_[np.where(level > 0, 1 + (level / levels) ** 2, 0), 0, 0]
    scattered = np.where(seeks, rows, 0).max(1) - np.where(seeks, rows, levels).min(1) > 1
    earned = (worth[rows] * (~scattered[:, None] | (rows == 1))).sum(1)
    raids, exposed = (rows == levels + 1).sum(1) >= 2, earned * ~(rows == levels + 2).any(1)
    ones = np.ones(len(rows))
    table = LowRank(np.c_[earned, -exposed, -ones, raids], np.c_[ones, raids, earned, exposed])
    names = [*(f"seek {j}" for j in level), "attack", "defend"]
    return duel([team, team], table, action_names=[names] * (2 * agents))
