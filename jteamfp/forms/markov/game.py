"""The finite-horizon Markov game between teams."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np

from jteamfp.forms.markov.transitions import Layers, as_rows, is_sparse
from jteamfp.forms.tables.game import Potentials, as_agent_tables, as_potentials, check_keys
from jteamfp.forms.tables.potentials import by_agent, split_pairwise
from jteamfp.games import checks
from jteamfp.games.allowed import Allowed
from jteamfp.games.base import Actions, Game, Names, as_actions, check_joint_sizes, members, roster
from jteamfp.games.magnitudes import all_allowed, forbidden, ordinary, tolerance
from jteamfp.numerics.pytree import STATIC, is_traced, namespace, pytree
from jteamfp.numerics.types import Numbers, Scalar, Unchecked

MAX_HORIZON = 100_000
_WHOLE, _NONE = np.float64(1), np.float64(0)  # every leaf of a game has a shape


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class MarkovGame(Game):
    """An episodic game in which team m earns the sum over stages h of discount^h phi^m(s_h, a_h).

    All teams' actions steer the state. A strategy is an array `[stage, state, joint action]`.

    >>> stay = np.broadcast_to(np.eye(2)[:, None, None, :], (2, 2, 2, 2))
    >>> table = np.array([[[1.0, 0], [0, 1]], [[2, 0], [0, 1]]])
    >>> potentials = {(0, 1): table, (1, 0): -table.transpose(0, 2, 1)}
    >>> game = jt.MarkovGame.from_potentials([[2], [2]], potentials, transitions=stay, initial=[1, 0], horizon=3)
    >>> game.zero_sum, game.state_names
    (True, ('state 0', 'state 1'))
    """

    _kind = "markov"

    state_names: tuple[str, ...] = field(metadata=STATIC)
    horizon: int = field(metadata=STATIC)
    potentials: Potentials
    transitions: Numbers  # the dense table, or its `Layers`
    initial: Numbers
    rewards: tuple[Numbers, ...] | None
    discount: Scalar = _WHOLE
    reward_noise: Scalar = _NONE
    allowed: Allowed | None = None

    @classmethod
    def from_potentials(
        cls,
        actions: Sequence[Sequence[int]],
        potentials: Mapping[Unchecked, Unchecked],
        *,
        transitions: Numbers,
        initial: Numbers,
        horizon: int,
        discount: Scalar = 1.0,
        reward_noise: Scalar = 0.0,
        rewards: Sequence[Numbers] | None = None,
        allowed: Unchecked = None,
        team_names: Names = None,
        agent_names: Unchecked = None,
        action_names: Unchecked = None,
        state_names: Names = None,
    ) -> "MarkovGame":
        """Build a Markov game from its teams' potentials.

        Args:
            actions: for each team, the number of actions of each agent.
            potentials: `{(m, l): table[s, a_m, a_l]}`, and `{(m,): table[s, a_m]}`.
            transitions: `[s, a_0, ..., a_last, next_s]`, with one axis a team. Or a SciPy sparse array
                `[s * profiles + profile, next_s]`, where a profile is `(a_0, ..., a_last)` in C order.
            initial: the distribution of the first state.
            horizon: the number of stages in an episode.
            discount: what a reward is worth for coming one stage later, in (0, 1].
            reward_noise: the half-width of a uniform term in each reward that `ModelFree` observes.
            rewards: agents' own rewards where they differ from the potential: one array an agent,
                `[s, one axis an agent]`. Only learners with `per_agent=True` use them.
        """
        shape = as_actions(actions, "a MarkovGame")
        discount = checks.real_number(discount, "discount", 1)
        horizon = _as_horizon(horizon, discount)
        initial = checks.as_distribution(initial, "the initial distribution")
        if initial.ndim != 1:
            raise ValueError(
                "the initial distribution must be a vector, with one probability a state"
            )
        states = len(initial)
        check_markov_size(shape, states, is_sparse(transitions))
        if state_names is None:
            state_names = [f"state {s}" for s in range(states)]
        if not checks.is_sequence(state_names) or len(state_names) != states:
            raise ValueError(f"state_names must be a list of {states} names")
        check_keys(potentials, len(shape))
        game = cls(
            *roster(shape, team_names, agent_names, action_names),
            state_names=tuple(str(name) for name in state_names),
            horizon=horizon,
            potentials=as_potentials(shape, potentials, (states,)),
            transitions=None,
            initial=initial,
            rewards=None
            if rewards is None
            else tuple(as_agent_tables(shape, rewards, "rewards", (states,))),
            discount=checks.as_array(discount, "discount")[()],
            reward_noise=checks.as_array(
                checks.zero_or_more(reward_noise, "reward_noise"), "reward_noise"
            )[()],
            allowed=Allowed.of(allowed, check_joint_sizes(shape), (states,)),
        )
        game._check_rewards()
        return replace(game, transitions=game._as_transitions(transitions))

    @classmethod
    def from_payoffs(
        cls, actions: Sequence[Sequence[int]], payoffs: Sequence[Numbers], **options: Unchecked
    ) -> "MarkovGame":
        """Build a Markov game from rewards that teammates share: one array `[s, one axis an agent]` an agent.

        Rewards that differ within a team don't fix its potential, because teams steer the state: give those
        to `from_potentials`, whose other options this takes.

        >>> reward = np.array([[[1.0, 0], [0, 1]]])
        >>> options = dict(transitions=np.ones((1, 2, 2, 1)), initial=[1], horizon=2)
        >>> jt.MarkovGame.from_payoffs([[2], [2]], [reward, -reward], **options).zero_sum
        True
        """
        shape = as_actions(actions, "a MarkovGame")
        tables = as_agent_tables(shape, payoffs, "payoffs", (np.size(options.get("initial", 1)),))
        potentials = {}
        for m, team in enumerate(members(shape)):
            shared = tables[team[0]]
            slack = tolerance([shared], float(np.ptp(shared)))
            if any(np.abs(tables[i] - shared).max() > slack for i in team):
                raise ValueError(
                    f"the agents of team {m} have different rewards, which don't fix its potential in a Markov "
                    "game; use from_potentials, with these as rewards="
                )
            parts, rests = zip(*(split_pairwise(table, m) for table in shared))
            if np.abs(rests).max() > slack:
                raise ValueError(
                    f"the reward of team {m} isn't pairwise between teams; remove its three-way term"
                )
            potentials.update({key: np.stack([part[key] for part in parts]) for key in parts[0]})
        return cls.from_potentials(shape, potentials, **options)

    @property
    def zero_sum(self) -> bool:
        """Whether the potentials sum to one constant over all states and actions; true of one team alone."""
        if len(self.actions) == 1:
            return True
        rewards = np.asarray(self._team_rewards())
        spread = float(max(map(np.ptp, rewards)))
        slack = tolerance([np.asarray(t) for t in self.potentials.values()], spread)
        return bool(np.ptp(rewards.sum(0)) <= slack * len(rewards))

    @property
    def _cells(self) -> tuple[int, int]:
        return self.horizon, len(self.state_names)

    @property
    def _structure(self) -> Hashable:
        return super()._structure, self.rewards is None

    def _repeated(self, what: str) -> NoReturn:
        raise ValueError(
            f"{what} has no meaning for a Markov game, which is a different game at each stage and state; "
            "use logit_equilibrium, team_nash_gap or diagnose"
        )

    def _has_one_limit(self, learning: Sequence[int]) -> bool:
        return len(learning) < 2 or (self.zero_sum and len(self.actions) == 2)

    def _leak(self) -> str:
        total, found = self._team_rewards().sum(0), []
        for state, *played in (
            np.unravel_index(i, total.shape) for i in (total.argmin(), total.argmax())
        ):
            actions = "; ".join(self.joint_action_name(t, int(c)) for t, c in enumerate(played))
            found.append(
                f"{total[state, *played]:.6g} in {self.state_names[state]!r} at ({actions})"
            )
        return "the potentials sum to " + ", but to ".join(found)

    def _team_rewards(self) -> Numbers:
        """Each team's whole potential: `[team, state, a_0, ..., a_last]`."""
        xp, sizes = namespace(self), self.joint_sizes
        rewards = [xp.zeros((len(self.state_names), *sizes)) for _ in sizes]
        for key, table in self.potentials.items():
            ordered = table if list(key) == sorted(key) else table.swapaxes(1, 2)
            rewards[key[0]] += ordered.reshape(
                -1, *(n if m in key else 1 for m, n in enumerate(sizes))
            )
        return xp.stack(rewards)

    @property
    def _penalties_in_play(self) -> bool:
        """Whether a huge payoff is met even where no team takes a forbidden action, as in a forbidden state."""
        rewards = self._team_rewards()
        allowed = all_allowed(forbidden(rewards, usual := ordinary([rewards])))
        return bool(
            np.abs(rewards.reshape(len(rewards), *allowed.shape)[:, allowed]).max() > 1e5 * usual
        )

    def _remaining(self) -> Numbers:
        """`[stage + 1]`: what a reward of 1 at that stage and each later one is worth there."""
        xp = namespace(self.discount)
        return xp.concatenate(
            [xp.cumsum(self.discount ** xp.arange(self.horizon, dtype=float))[::-1], xp.zeros(1)]
        )

    def _as_transitions(self, given: Unchecked) -> Numbers | Layers:
        """Checked transitions, sparse if they came so."""
        states, sizes = len(self.state_names), self.joint_sizes
        shape = states, *sizes, states
        if isinstance(given, Layers) and is_traced(given):
            return given
        if is_sparse(given):
            rows = as_rows(given, shape)
            least = rows.min(axis=1).toarray()
            self._check_rows(
                np.asarray(rows.sum(axis=1)).reshape(shape[:-1]), least.reshape(shape[:-1])
            )
            return Layers.of_rows(rows)
        table = checks.as_array(given, "transitions")
        if table.shape == (states * math.prod(sizes), states):
            table = table.reshape(shape)
        axes, by_agents = "states, each team's joint actions, next states", sum(self.actions, ())
        table = checks.with_shape(
            table, shape, "transitions", axes, also=(states, *by_agents, states)
        )
        if not is_traced(table):
            self._check_rows(table.sum(-1), table.min(-1))
        return table

    def _check_rows(self, totals: np.ndarray, least: np.ndarray) -> None:
        if found := checks.improper_row(totals, least):
            (state, *played), fault = found
            moves = "; ".join(
                f"{self.team_names[m]}: {self.joint_action_name(m, a)}"
                for m, a in enumerate(played)
            )
            raise ValueError(
                f"the transition row of state {state} ({self.state_names[state]!r}) and joint actions {played} "
                f"({moves}) {fault}"
            )

    def _check_rewards(self) -> None:
        if self.rewards is None or is_traced(self):
            return
        for m, (team, potential) in enumerate(zip(members(self.actions), self._team_rewards())):
            for place, agent in enumerate(team):
                own = self.rewards[agent]
                drift = np.ptp(by_agent(own - potential, m + 1, self.actions[m]), axis=place).max()
                if drift > tolerance([own, potential], float(np.ptp(potential))):
                    raise ValueError(
                        f"rewards[{agent}] doesn't match team {m}'s potential: a switch by "
                        f"{self.agent_names[agent]!r} changes them by amounts up to {drift:.3g} apart; an agent's "
                        "reward may differ from the potential only by a term that it can't influence"
                    )


def team_rewards(game: MarkovGame) -> Numbers:
    """Return `[team, state, a_0, ..., a_last]`: each team's whole potential."""
    return game._team_rewards()


def zero_sum_witness(game: MarkovGame) -> str:
    """Return, in words, what shows that the game isn't zero-sum."""
    return game._leak()


def _as_horizon(horizon: Unchecked, discount: Scalar) -> int:
    if horizon is not None and not np.array_equal(horizon, math.inf):
        return checks.whole_number(horizon, "horizon", 1, MAX_HORIZON)
    mend = "give the number of stages; with a discount under 1, a long one stands for no end"
    if not is_traced(discount) and discount < 1:
        enough = math.ceil(math.log(1e-3) / math.log(discount))
        mend = f"at discount={discount:g}, give horizon={enough}, after which the rest is at most 0.1% of the whole"
        mend += f" (but the limit is {MAX_HORIZON:,})" * (enough > MAX_HORIZON)
    raise ValueError(f"horizon is {horizon}, but Team-FP learns episodes that end; {mend}")


def check_markov_size(actions: Actions, states: int, sparse: bool = False) -> tuple[int, ...]:
    """The teams' joint sizes, refused where the rewards, or a dense transition table, would be too large."""
    sizes = check_joint_sizes(actions)
    entries = states * math.prod(sizes) * len(sizes)
    if not sparse and entries <= checks.MAX_ENTRIES:
        mend = (
            "give the transitions as a SciPy sparse array, or use fewer states, agents or actions"
        )
        checks.check_size(states**2 * math.prod(sizes), "the Markov game's tables", mend)
    checks.check_size(entries, "the Markov game's tables", "use fewer states, agents or actions")
    return sizes


def against_others(table: Numbers, team: int, strategies: Sequence[Numbers]) -> Numbers:
    """Average `table[..., a_0, ..., a_last]` over every team's strategy but one, leaving `[..., a_team]`.

    Each strategy's leading axes, if it has any, are the table's.
    """
    teams = len(strategies)
    lead = table.ndim - teams
    for m in reversed(range(teams)):
        if m != team:
            front = strategies[m].shape[:-1] or (1,) * lead
            weights = strategies[m].reshape(
                *front, *(1,) * m, -1, *(1,) * (table.ndim - lead - m - 1)
            )
            table = (table * weights).sum(lead + m)
    return table
