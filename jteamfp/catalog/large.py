"""The field's games between large teams."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.catalog.building import duel
from jteamfp.catalog.spreading import blotto_by_site
from jteamfp.forms.sites.game import SiteGame
from jteamfp.forms.tables.factored import LowRank
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import MAX_ENTRIES, whole_number
from jteamfp.games.crowds import Crowd, Member, count_vectors, joint_actions, states
from jteamfp.games.teams import check_joint_sizes

_LARGEST_DENSE = 1024  # joint actions of a Blotto team whose table is written out
_BATCH_ENTRIES = 2**16  # agents' actions that are written out at once; they then stay in the cache


def blotto(
    *, agents: int = 20, fields: int = 3, values: ArrayLike | None = None
) -> TeamGame | SiteGame:
    """Colonel Blotto between two crowds, where each agent picks a field.

    A team wins 1 for each field that it holds with more agents, and loses 1 for each that it holds
    with fewer. The value is 0. The game goes back to Borel (1921). Past 1,024 ways to spread, its
    table is a `LowRank`.

    The game is a `SiteGame` if it is too large even for that, or if `values` says what each field
    is worth. That is one number, or one for each field. A Series or a DataArray is lined up by its
    labels, which are "field 1", "field 2" and so on.

    >>> jt.catalog.blotto().joint_sizes
    (231, 231)
    >>> jt.catalog.blotto(agents=100, fields=10, values=np.arange(1, 11))
    SiteGame(agents a team: 'team 0': 100, 'team 1': 100)
    """
    crowd = Crowd(agents=agents, actions=whole_number(fields, "fields", 1, 4096))
    # There is a feature for each field and each number of opponents there.
    joint_size = states(crowd)
    features = crowd.actions * (crowd.agents + 1)
    factors = 4  # two for each team's table
    names = [f"field {field + 1}" for field in range(crowd.actions)]
    if values is not None:
        return blotto_by_site(crowd, names, values)
    if factors * joint_size * features > MAX_ENTRIES:
        return blotto_by_site(crowd, names, values=1.0)

    loads = joint_actions([crowd])[:, :, None]  # [joint action, field, 1]
    possible_loads = np.arange(crowd.agents + 1)
    outcomes = np.sign(loads - possible_loads).reshape(joint_size, features)
    has_load = (loads == possible_loads).reshape(joint_size, features)
    table: np.ndarray | LowRank
    if joint_size <= _LARGEST_DENSE:
        table = outcomes @ has_load.T.astype(float)
    else:
        table = LowRank(outcomes, has_load)
    return duel([[crowd], [crowd]], table, action_names=[names, names])


def seek_attack_defend(*, agents: int = 4, levels: int = 10, crowd: bool = False) -> TeamGame:
    """Seek-Attack-Defend: each agent seeks at a level from 0 to `levels`, attacks or defends.

    Seeking at j > 0 earns 1 + (j / levels)^2. If a team's seekers span more than one level, only
    those at 1 earn. A team keeps nothing if two or more opponents attack and none of its own
    defends. Its payoff is its earnings less the other's, a table of rank 4 with value 0. With
    `crowd`, each team is a `Crowd`, which plays alike. The game is from Xu and others, "Fictitious
    Cross-Play" (2023).

    >>> jt.catalog.seek_attack_defend().potentials[0, 1]
    LowRank(shape (28561, 28561), rank 4)
    """
    agents = whole_number(agents, "agents", 1, 1000)
    levels = whole_number(levels, "levels", 1, 4000)
    names = [f"seek {level}" for level in range(levels + 1)] + ["attack", "defend"]
    attack = names.index("attack")
    defend = names.index("defend")
    team: tuple[Member, ...]
    if crowd:
        team = (Crowd(agents=agents, actions=len(names)),)
        batches = _choices_of_a_crowd(agents, len(names))
    else:
        team = (len(names),) * agents
        batches = _choices_of_plain_agents(agents, len(names))
    joint_size, _ = check_joint_sizes((team, team))

    earned = np.empty(joint_size)
    at_risk = np.empty(joint_size)  # what a raid would take
    raids = np.empty(joint_size, bool)
    for rows, choices in batches:
        earned[rows] = _earnings(choices, levels)
        is_defended = np.any(choices == defend, axis=1)
        at_risk[rows] = np.where(is_defended, 0.0, earned[rows])
        raids[rows] = np.sum(choices == attack, axis=1) >= 2

    # The payoff is  earned - at_risk * their raids - their earned + raids * their at_risk.
    ones = np.ones(joint_size)
    own_features = np.column_stack([earned, -at_risk, -ones, raids])
    their_features = np.column_stack([ones, raids, earned, at_risk])
    table = LowRank(own_features, their_features)
    return duel([team, team], table, action_names=[names] * (2 * agents))


def _earnings(choices: np.ndarray, levels: int) -> np.ndarray:
    """Return what a team's seekers earn, for each row of `choices`, which is `[row, agent]`."""
    worth = np.zeros(levels + 3)  # of each action: level 0, attacking and defending earn nothing
    paying_levels = np.arange(1, levels + 1)
    worth[paying_levels] = 1 + (paying_levels / levels) ** 2

    seeks = choices <= levels
    highest = choices.max(axis=1, where=seeks, initial=0)
    lowest = choices.min(axis=1, where=seeks, initial=levels)
    are_together = highest - lowest <= 1
    earns = are_together[:, None] | (choices == 1)
    return np.where(earns, worth[choices], 0.0).sum(axis=1)


# A team's joint actions, as each agent's action, hold far more numbers than its factors do. So they
# are listed in batches. Each is a slice of the joint actions, and their `[joint action, agent]`.


def _choices_of_plain_agents(agents: int, actions: int) -> Iterator[tuple[slice, np.ndarray]]:
    for rows in _batches(actions**agents, width=agents):
        by_agent = np.unravel_index(np.arange(rows.start, rows.stop), (actions,) * agents)
        yield rows, np.column_stack(by_agent)


def _choices_of_a_crowd(agents: int, actions: int) -> Iterator[tuple[slice, np.ndarray]]:
    all_counts = count_vectors(agents, actions)
    for rows in _batches(len(all_counts), width=max(agents, actions)):
        counts = all_counts[rows]
        every_action = np.tile(np.arange(actions), len(counts))
        choices = np.repeat(every_action, counts.ravel())
        yield rows, choices.reshape(len(counts), agents)


def _batches(count: int, width: int) -> Iterator[slice]:
    """Yield slices that cover `count` rows of `width` entries, a batch at a time."""
    length = max(1, _BATCH_ENTRIES // width)
    for start in range(0, count, length):
        yield slice(start, min(start + length, count))
