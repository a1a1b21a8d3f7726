"""The Markov game between teams, with a last stage or without one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from jteamfp.forms.markov.given import (
    MAX_ENDLESS_DISCOUNT,
    as_horizon,
    as_initial,
    as_transitions,
    check_markov_size,
    initial_labels,
    state_count,
    transitions_labels,
)
from jteamfp.forms.markov.rewards import (
    Profiles,
    check_own_rewards,
    shared_potentials,
    whole_potentials,
)
from jteamfp.forms.markov.transitions import Layers
from jteamfp.forms.tables.given import (
    TableLike,
    agent_tables_labels,
    as_agent_tables,
    as_potentials,
    check_keys,
    potentials_labels,
)
from jteamfp.games import checks
from jteamfp.games.allowed import Allowed, GivenMasks, as_allowed
from jteamfp.games.base import Game, names_of
from jteamfp.games.labels import state_labels
from jteamfp.games.magnitudes import tolerance
from jteamfp.games.names import ActionNames, AgentNames, Names, as_names
from jteamfp.games.naming import Naming
from jteamfp.games.penalties import Episodes, Term, dense_term, with_penalties_masked
from jteamfp.games.sparse import is_sparse, is_sparse_list
from jteamfp.games.teams import as_plain_actions
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import AnyArray, Real

# These are NumPy's numbers, as every leaf of a game must have a shape.
_NO_DISCOUNT = np.float64(1)
_NO_NOISE = np.float64(0)


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class MarkovGame(Game):
    """A game in which team m earns the sum over stages h of discount^h phi^m(s_h, a_h).

    All teams' actions steer the state. A strategy is an array `[stage, state, joint action]`. If
    `horizon` is None there is no last stage, and a strategy is `[state, joint action]`.

    `allowed` is None if nothing is forbidden. Otherwise `allowed[m]` is `[state, joint action]`,
    and says what team m may do.

    >>> stay = np.broadcast_to(np.eye(2)[:, None, None, :], (2, 2, 2, 2))
    >>> table = np.array([[[1.0, 0], [0, 1]], [[2, 0], [0, 1]]])
    >>> potentials = {(0, 1): table, (1, 0): -table.transpose(0, 2, 1)}
    >>> options = dict(transitions=stay, initial=[1, 0], horizon=3)
    >>> game = jt.MarkovGame.from_potentials([[2], [2]], potentials, **options)
    >>> game.zero_sum, game.state_names
    (True, ('state 0', 'state 1'))
    >>> options.update(horizon=None, discount=0.9)
    >>> endless = jt.MarkovGame.from_potentials([[2], [2]], potentials, **options)
    >>> jt.solve(endless).values.round(6).tolist()
    [5.0, -5.0]
    """

    state_names: tuple[str, ...] = field(metadata=STATIC)
    horizon: int | None = field(metadata=STATIC)
    potentials: dict[tuple[int, ...], AnyArray]
    transitions: AnyArray | Layers  # the dense table, or its `Layers` if it came sparse
    initial: AnyArray
    rewards: tuple[AnyArray, ...] | None
    discount: Real = _NO_DISCOUNT
    reward_noise: Real = _NO_NOISE
    allowed: Allowed | None = None

    @classmethod
    def from_potentials(
        cls,
        actions: Sequence[Sequence[int]],
        potentials: Mapping[tuple[int, ...], TableLike],
        *,
        transitions: TableLike | Layers,
        initial: TableLike,
        horizon: int | None = None,
        discount: Real = 1.0,
        reward_noise: Real = 0.0,
        rewards: Sequence[TableLike] | None = None,
        allowed: GivenMasks = None,
        team_names: Names = None,
        agent_names: AgentNames = None,
        action_names: ActionNames = None,
        state_names: Names = None,
    ) -> "MarkovGame":
        """Build a Markov game from its teams' potentials.

        Args:
            actions: for each team, the number of actions of each agent.
            potentials: `{(m, l): table[s, a_m, a_l]}`, and `{(m,): table[s, a_m]}`.
            transitions: `[s, a_0, ..., a_last, next_s]`, with an axis for each team. Or a SciPy
                sparse array `[s * profiles + profile, next_s]`, where a profile is
                `(a_0, ..., a_last)` in C order. Or a list of sparse matrices `[s, next_s]`, one
                for each profile.
            initial: the distribution of the first state.
            horizon: the number of stages in an episode; None for no last stage.
            discount: what a reward is worth for coming one stage later, in (0, 1]. With no last
                stage it must be at most 0.9999.
            reward_noise: the half-width of a uniform term in each reward that `ModelFree` observes.
            rewards: agents' own rewards where they differ from the potential. Each agent's array
                has an axis for states, then one for each agent. Only learners with
                `per_agent=True` use them.
            allowed: for each team, a mask `[s, joint action]` that is true where it may take that
                action, or None for all. An action with a huge penalty is forbidden too.
            team_names, agent_names, action_names: as for `TeamGame.from_potentials`.
            state_names: a name for each state. By default they are the tables' labels.
        """
        teams = as_plain_actions(actions, "a MarkovGame")
        discount = checks.real_number(discount, "discount", 1)
        reward_noise = checks.zero_or_more(reward_noise, "reward_noise")
        horizon = as_horizon(horizon, discount)
        count = state_count(initial, transitions, state_names)
        check_markov_size(teams, count, is_sparse(transitions) or is_sparse_list(transitions))
        check_keys(potentials, len(teams))

        naming = Naming(teams, team_names, agent_names, action_names)
        states = state_labels(as_names(state_names, count, "state_names", "state "))
        labelled = potentials_labels(naming, potentials, states)
        if rewards is not None:
            labelled += agent_tables_labels(naming, rewards, "rewards", states)
        labelled += [
            transitions_labels(naming, states, transitions),
            initial_labels(states, initial),
        ]
        naming.read(labelled, unnamed=[states] if state_names is None else [])

        first_state = as_initial(initial, states)
        # With states, no table is a `LowRank`.
        tables = cast(dict[tuple[int, ...], AnyArray], as_potentials(naming, potentials, states))
        masks = as_allowed(naming.players, allowed, states.names, naming.teams)
        own_rewards = None
        if rewards is not None:
            own_rewards = tuple(as_agent_tables(naming, rewards, "rewards", states))
            check_own_rewards(naming.players, tables, own_rewards, masks)
        if not is_traced((tables, masks)):
            episodes = _episodes(count, horizon, discount)
            masks = with_penalties_masked(masks, teams, _terms(tables), episodes)
        return cls(
            actions=teams,
            **names_of(naming.players),
            state_names=tuple(states.names),
            horizon=horizon,
            potentials=tables,
            transitions=as_transitions(naming, states, transitions),
            initial=first_state,
            rewards=own_rewards,
            discount=checks.as_array(discount, "discount")[()],
            reward_noise=checks.as_array(reward_noise, "reward_noise")[()],
            allowed=masks,
        )

    @classmethod
    def from_payoffs(
        cls, actions: Sequence[Sequence[int]], payoffs: Sequence[TableLike], **options: Any
    ) -> "MarkovGame":
        """Build a Markov game from rewards that teammates share.

        `payoffs` has an array for each agent, with an axis for states and then one for each agent.
        Rewards that differ within a team don't fix its potential, because teams steer the state.
        Give those to `from_potentials`, whose other options this takes.

        >>> reward = np.array([[[1.0, 0], [0, 1]]])
        >>> options = dict(transitions=np.ones((1, 2, 2, 1)), initial=[1], horizon=2)
        >>> jt.MarkovGame.from_payoffs([[2], [2]], [reward, -reward], **options).zero_sum
        True
        """
        teams = as_plain_actions(actions, "a MarkovGame")
        for required in ("transitions", "initial"):
            if required not in options:
                raise ValueError(f"a MarkovGame needs {required}=, as from_potentials describes it")
        if is_traced((payoffs, options.get("allowed"))):
            raise ValueError(
                "from_payoffs must see the payoffs' values; under jit or grad use from_potentials"
            )
        discount = checks.real_number(options.get("discount", 1.0), "discount", 1)
        horizon = as_horizon(options.get("horizon"), discount)
        state_names = options.get("state_names")
        count = state_count(options["initial"], options["transitions"], state_names)

        naming = Naming(
            teams,
            options.get("team_names"),
            options.get("agent_names"),
            options.get("action_names"),
        )
        states = state_labels(as_names(state_names, count, "state_names", "state "))
        labelled = agent_tables_labels(naming, payoffs, "payoffs", states)
        labelled.append(transitions_labels(naming, states, options["transitions"]))
        labelled.append(initial_labels(states, options["initial"]))
        naming.read(labelled, unnamed=[states] if state_names is None else [])

        tables = as_agent_tables(naming, payoffs, "payoffs", states)
        masks = as_allowed(naming.players, options.get("allowed"), states.names, naming.teams)
        found = shared_potentials(
            naming.players, tables, masks, _episodes(count, horizon, discount)
        )
        options.update(names_of(naming.players), state_names=states.names, allowed=found.allowed)
        return cls.from_potentials(teams, found.potentials, **options)

    @property
    def zero_sum(self) -> bool:
        """Whether the potentials sum to one constant over all states and allowed actions.

        It is true of one team alone.
        """
        if len(self.actions) == 1:
            return True
        profiles = Profiles(self, len(self.state_names), self.allowed)
        rewards = [profiles.select(table) for table in np.asarray(team_rewards(self))]
        spread = max(float(np.ptp(table)) for table in rewards)
        entries = [profiles.select_term(key, table) for key, table in self.potentials.items()]
        slack = tolerance(entries, spread) * len(rewards)
        return bool(np.ptp(np.sum(rewards, axis=0)) <= slack)


def _episodes(states: int, horizon: int | None, discount: Real) -> Episodes:
    """Return what the search for penalties needs. A traced discount may be the largest allowed."""
    if horizon is None:
        largest = MAX_ENDLESS_DISCOUNT if is_traced(discount) else float(discount)
        return Episodes(states, 1 / (1 - largest))
    if is_traced(discount) or discount == 1:
        return Episodes(states, horizon)
    return Episodes(states, float((1 - discount**horizon) / (1 - discount)))


def _terms(potentials: Mapping[tuple[int, ...], AnyArray]) -> list[Term]:
    return [dense_term(teams, np.asarray(table)) for teams, table in potentials.items()]


def masks_of_penalties(game: MarkovGame) -> Allowed | None:
    """Return the masks that the game would have if it were built from its tables alone."""
    episodes = _episodes(len(game.state_names), game.horizon, float(game.discount))
    return with_penalties_masked(None, game.actions, _terms(game.potentials), episodes)


def team_rewards(game: MarkovGame) -> AnyArray:
    """Return `[team, state, a_0, ..., a_last]`: each team's whole potential."""
    shape = (len(game.state_names), *game.joint_sizes)
    return whole_potentials(game.potentials, shape, namespace(game))


def zero_sum_witness(game: MarkovGame) -> str:
    """Return, in words, the two allowed profiles at which the teams' summed rewards differ most."""
    total = np.asarray(team_rewards(game)).sum(axis=0)
    is_allowed = Profiles(game, len(game.state_names), game.allowed).mask
    lowest = checks.first_index(np.where(is_allowed, -total, -np.inf))
    highest = checks.first_index(np.where(is_allowed, total, -np.inf))
    sums = []
    for where in (lowest, highest):
        state, *played = where
        names = [game.joint_action_name(team, action) for team, action in enumerate(played)]
        sums.append(f"{total[where]:.6g} in {game.state_names[state]!r} at ({'; '.join(names)})")
    return f"the potentials sum to {sums[0]}, but to {sums[1]}"


def against_others(table: AnyArray, team: int, strategies: Sequence[AnyArray]) -> AnyArray:
    """Return `[..., a_team]`: `table[..., a_0, ..., a_last]` averaged over the other teams' play.

    Each strategy's leading axes, if it has any, are the table's.
    """
    leading = table.ndim - len(strategies)
    # Going from the last team to the first leaves the earlier teams' axes where they are.
    for other in reversed(range(len(strategies))):
        if other == team:
            continue
        axis = leading + other
        leading_shape = strategies[other].shape[:-1] or (1,) * leading
        earlier_teams = (1,) * other
        later_teams = (1,) * (table.ndim - axis - 1)
        weights = strategies[other].reshape(*leading_shape, *earlier_teams, -1, *later_teams)
        table = (table * weights).sum(axis)
    return table
