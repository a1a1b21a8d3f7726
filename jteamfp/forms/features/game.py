"""The repeated game whose teams' potentials are linear in features that the user computes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from jax.typing import ArrayLike

from jteamfp.forms.features import given
from jteamfp.forms.features.balance import imbalance
from jteamfp.forms.features.features import FunctionFeatures, can_be_listed
from jteamfp.forms.features.functions import read_best_response, read_features
from jteamfp.forms.features.readings import VectorFunction
from jteamfp.forms.tables.given import check_keys
from jteamfp.games.base import Game
from jteamfp.games.crowds import agents_of
from jteamfp.games.names import ActionNames, AgentNames, Names, checked_names
from jteamfp.games.teams import Actions, as_actions
from jteamfp.learning.units import Team
from jteamfp.numerics.pytree import STATIC, is_traced, pytree
from jteamfp.numerics.types import AnyArray


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class FeatureGame(Game):
    """A repeated game in which team m has the potential sum over l of f_m(a_m) W[m, l] f_l(a_l).

    `f_m` is a function from the actions of team m's agents to a vector of features. The belief
    about a team is the mean of its features, so its joint actions are never listed. Learning is
    exactly that of the table written out.

    Build one with `from_potentials`, or with `make_game`. It is a pytree whose leaves are the
    tables in `potentials`. A strategy is a vector of mean features, as in `ds["mean_features"]`.

    Attributes:
        potentials: W[m, l] for each pair of teams that has one, and any team's own prices.
        features: each team's function.
        best_responses: for each team, its function from prices to its best actions, or None.
        widths: each team's number of features.

    >>> import jax.numpy as jnp
    >>> def crowding(actions):
    ...     return jnp.bincount(actions, length=3) / len(actions)
    >>> wins = np.array([[0, 1, -1], [-1, 0, 1], [1, -1, 0]])
    >>> game = jt.FeatureGame.from_potentials(
    ...     [[3] * 30, [3] * 30], {(0, 1): wins, (1, 0): -wins.T}, features=[crowding, crowding]
    ... )
    >>> game.widths, game.zero_sum
    ((3, 3), True)
    """

    potentials: dict[tuple[int, ...], AnyArray]
    features: tuple[VectorFunction, ...] = field(metadata=STATIC)
    best_responses: tuple[VectorFunction | None, ...] = field(metadata=STATIC)
    widths: tuple[int, ...] = field(metadata=STATIC)

    @classmethod
    def from_potentials(
        cls,
        actions: Sequence[Sequence[int]],
        potentials: Mapping[tuple[int, ...], ArrayLike],
        *,
        features: Sequence[VectorFunction],
        best_responses: Sequence[VectorFunction | None] | None = None,
        team_names: Names = None,
        agent_names: AgentNames = None,
        action_names: ActionNames = None,
    ) -> "FeatureGame":
        """Build a game from its teams' features, and the tables that price them.

        The functions are read afresh whenever the game is used, and compute in float32. Each is
        tried at all its team's joint actions, or at a sample of them if they are too many to list.

        Args:
            actions: for each team, the number of actions of each agent.
            potentials: `{(m, l): table}` has a row for each feature of team m, and a column for
                each of team l's. `{(m,): vector}` is what each of m's features is worth in itself.
                What is left out is zero.
            features: for each team, a JAX function from the vector of its agents' actions to a
                vector of numbers.
            best_responses: for each team, None or a JAX function from a vector of prices to the
                agents' actions whose features are worth most. It makes the gap exact for a team
                that is too large to list.
            team_names: a name for each team.
            agent_names: a name for each agent.
            action_names: a list of names for each agent.

        >>> def is_on(actions):
        ...     return actions == 1
        >>> def switch_on(prices):
        ...     return (prices > 0).astype(int)
        >>> game = jt.FeatureGame.from_potentials(
        ...     [[2] * 50], {(0,): np.ones(50)}, features=[is_on], best_responses=[switch_on]
        ... )
        >>> jt.team_nash_gap(game, [np.full(50, 0.5)]).tolist()
        [25.0]
        """
        checked_actions = as_actions(actions, "a FeatureGame")
        teams = teams_of(checked_actions)
        check_keys(potentials, len(teams))
        functions = given.as_functions(features, "features", len(teams))
        responders = given.as_optional_functions(best_responses, "best_responses", len(teams))
        names = checked_names(checked_actions, team_names, agent_names, action_names)

        all_features = []
        for team, function in zip(teams, functions):
            all_features.append(given.checked_features(team, function))
        widths = tuple(own.width for own in all_features)
        tables = given.as_tables(potentials, widths)
        given.check_best_responses(all_features, responders, tables)
        return cls(
            actions=checked_actions,
            **names,
            potentials=tables,
            features=functions,
            best_responses=responders,
            widths=widths,
        )

    @property
    def zero_sum(self) -> bool:
        """Whether each pair's potentials cancel, apart from terms of one team's actions alone.

        For a team that is too large to list, they must cancel whatever its features are.
        """
        return zero_sum_witness(self) == ""


def teams_of(actions: Actions) -> list[Team]:
    """Return the shape of each team."""
    teams = []
    for index, members in enumerate(actions):
        teams.append(Team(index, agents_of(members), joint=False, can_group=True))
    return teams


def features_now(game: FeatureGame, team: Team) -> FunctionFeatures:
    """Return a team's features, with its functions as they are now."""
    index = team.index
    agents = len(team.actions)
    function = read_features(game.features[index], index, agents)
    width = function.operations.result.size
    if width != game.widths[index]:
        raise ValueError(
            f"features[{index}] returns {width} numbers, but returned {game.widths[index]} when "
            "the game was built; build the game again"
        )
    responder = game.best_responses[index]
    if responder is None or can_be_listed(team, width):
        return FunctionFeatures(team, function)
    return FunctionFeatures(team, function, read_best_response(responder, index, agents, width))


def zero_sum_witness(game: FeatureGame) -> str:
    """Return, in words, what shows that the game isn't zero-sum; "" if it is."""
    if is_traced(game):
        raise ValueError(
            "whether a game is zero-sum depends on its values; ask outside jit, vmap and grad"
        )
    teams = teams_of(game.actions)

    def basis_of(team: int) -> np.ndarray | None:
        if can_be_listed(teams[team], game.widths[team]):
            return np.asarray(features_now(game, teams[team]).basis)
        return None

    return imbalance(game, game.potentials, basis_of)
