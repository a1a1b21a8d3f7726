"""What `simulate`, the exact answers, verdicts, files and plots ask of a form of game."""

import abc
import functools
import math
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import numpy as np
from numpy.typing import ArrayLike

from jteamfp.games.allowed import Allowed
from jteamfp.games.base import Game, brief_action_name
from jteamfp.games.crowds import is_crowded, uniform_strategy
from jteamfp.games.labels import Labels
from jteamfp.games.strategies import as_joint_strategy, one_for_each_team
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.protocol import Learners
from jteamfp.learning.units import Team, team_of
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.mean_field import MeanField

if TYPE_CHECKING:
    from jteamfp.seam.loop import Loops, Replay

GameType = TypeVar("GameType", bound=Game)

# Strategies as a user gives them: one for each team, or one trial's final play from a result.
Strategies: TypeAlias = Sequence[ArrayLike] | ArrayLike

# How an array is written into a game's JSON document, and how it is read back.
Encode: TypeAlias = Callable[[np.ndarray], Any]
Decode: TypeAlias = Callable[[Any], Any]

# More weight than this on forbidden actions is no rounding error.
_LOST_WEIGHT = 1e-4


class StoredForm(NamedTuple):
    """How one form of game is stored.

    Attributes:
        write: `write(game, encode)` returns the form's own entries of the JSON document.
        read: `read(document, decode, **names)` returns the game.
        keys: the entries that `write` may return.
        version: `version(game)` returns the oldest version of the game file that holds the game.
        one_array: whether the game's one leaf is all of its stored arrays, end to end.
        beyond_tables: `beyond_tables(game)` names what a plain table of payoffs, such as a .nfg or
            .csv file, can't hold of the game. It returns None if one can hold it all, and the game
            then has dense `potentials`.
        only_described: `only_described(game)` names what `write` can only describe, such as a
            user's function. It returns None if the game that is read back is whole.
    """

    write: Callable[..., dict[str, Any]]
    read: Callable[..., Game]
    keys: Sequence[str]
    version: Callable[[Any], int] = lambda game: 1
    one_array: bool = False
    beyond_tables: Callable[[Any], str | None] = lambda game: f"a {type(game).__name__}"
    only_described: Callable[[Any], str | None] = lambda game: None


class Gaps(NamedTuple):
    """For each team: bounds on its gap, which are equal where it is exact, and its value."""

    lower: AnyArray
    upper: AnyArray
    values: AnyArray


class Play(NamedTuple):
    """A result's variables that hold play, as `{name: (dimensions, array)}`, and their labels."""

    variables: dict[str, tuple[list[str], np.ndarray]]
    coordinates: dict[str, Any]


class Form(abc.ABC, Generic[GameType]):
    """One game, as the rest of the package sees it. `form_of(game)` makes one, cheaply.

    The defaults here are those of a repeated game whose strategies run over joint actions.
    """

    kind: ClassVar[str]  # its name in `FORMS` and in files
    game_type: ClassVar[type[Game]]
    stored: ClassVar[StoredForm]
    step_name: ClassVar[str] = "step"  # what `steps` counts
    final_play: ClassVar[str] = "strategy"  # the result's variable with the final beliefs
    # Whether play is kept by joint action. If not, it is kept agent by agent.
    has_joint_actions: ClassVar[bool] = True

    def __init__(self, game: GameType) -> None:
        self.game = game

    def __init_subclass__(cls) -> None:
        """Make each form a pytree around its game, so that it can pass through jit."""
        super().__init_subclass__()
        jax.tree_util.register_pytree_node(
            cls, lambda form: ((form.game,), None), lambda _, children: cls(*children)
        )

    @classmethod
    def answers_for(cls, game: object) -> bool:
        """Return whether this is a game's form. Forms that share a `game_type` override it."""
        return isinstance(game, cls.game_type)

    # The shape of play

    @functools.cached_property
    def teams(self) -> tuple[Team, ...]:
        """The shape of each team."""
        teams = []
        for index, members in enumerate(self.game.actions):
            teams.append(team_of(index, members, self.has_joint_actions, self.stage_shape))
        return tuple(teams)

    @property
    def stage_shape(self) -> tuple[int, ...]:
        """The axes of a strategy before its last: `(stages, states)`, `(states,)` or none."""
        return ()

    @property
    def stage_axes(self) -> Sequence[Labels]:
        """The labels along each axis of `stage_shape`."""
        return ()

    @property
    def widths(self) -> tuple[int, ...]:
        """The length of the last axis of each team's strategy."""
        return self.game.joint_sizes

    @property
    @abc.abstractmethod
    def structure(self) -> Hashable:
        """What games must have in common to share a compiled program."""

    @property
    def allowed(self) -> Allowed | None:
        """The joint actions that each team may take; None if nothing is forbidden."""
        return None

    def allowed_choices(self, team: int) -> np.ndarray | None:
        """Return `[agent, choice]`: what each agent may take; None unless actions are so masked.

        It is for a form that has no joint actions, and so forbids actions agent by agent.
        """
        return None

    # Strategies

    def uniform(self) -> list[np.ndarray]:
        """Return the strategies of agents who play uniformly, whatever is allowed."""
        repeats = (*self.stage_shape, 1)
        return [np.tile(uniform_strategy(members), repeats) for members in self.game.actions]

    def by_team(self, array: AnyArray) -> list[AnyArray] | None:
        """Return each team's part of a result's final play; None if it has another shape."""
        shape = tuple(self.play_sizes.values())
        if array.shape[-len(shape) :] != shape:
            return None
        return [array[..., team, :width] for team, width in enumerate(self.widths)]

    def as_strategies(self, given: object, what: str = "strategies") -> list[AnyArray]:
        """Return one checked array for each team, from a list or from one trial of a result."""
        dims = tuple(self.play_sizes)
        parts = one_for_each_team(self.game, given, what, dims, self.widths, self.by_team)
        return [self.as_strategy(team, part, f"{what}[{team}]") for team, part in enumerate(parts)]

    def as_strategy(self, team: int, given: object, what: str) -> AnyArray:
        """Return one team's checked strategy. `what` names the argument, for errors."""
        return as_joint_strategy(self.game, team, given, what, self.stage_axes)

    def playable(self, team: int, strategy: AnyArray, what: str) -> AnyArray:
        """Return a strategy that a run may start from or play: one with no forbidden action.

        Weight on an action that `allowed=` forbids is refused. Weight on a penalised action is
        spread over the others, with a warning.
        """
        if self.allowed is None:
            return strategy
        xp = namespace(strategy, self.allowed)
        kept = xp.where(self.allowed[team], strategy, 0)
        total = kept.sum(axis=-1, keepdims=True)
        if not is_traced(total) and total.min() < 1 - _LOST_WEIGHT:
            if not self.allowed.from_penalties or total.min() == 0:
                raise ValueError(f"{what} plays a forbidden action; give that action probability 0")
            warnings.warn(f"{what} plays a penalised action, which is left out", stacklevel=2)
        return kept / total

    # Theory

    @property
    def is_pairwise(self) -> bool:
        """Whether each term of a team's potential involves at most one other team."""
        return True

    def pairwise_witness(self) -> str:
        """Return, in words, what shows that a game isn't pairwise. Only such a game is asked."""
        raise NotImplementedError

    @property
    def beyond_theorem(self) -> str | None:
        """Why the paper's theorem doesn't cover this game; None if it does."""
        if not self.is_pairwise:
            return "the game isn't pairwise between teams"
        if self.game.zero_sum:
            return None
        return "the game isn't zero-sum"

    def has_one_limit(self, learning: Sequence[int]) -> bool:
        """Return whether the logit equilibrium is sure to be unique if only these teams learn."""
        return len(learning) < 2 or self.game.zero_sum

    def check_has_limit(self, learners: Learners) -> None:
        """Refuse learners whose limit isn't known in this game, although their chains are."""
        return

    def gap_bound(self, chains: Sequence[LongRun]) -> Real:
        """Return the paper's bound on the long-run gap of the teams that learn; NaN if none."""
        bound: Real = 0.0
        for team, chain in enumerate(chains):
            if responds(chain):
                allowed = None if self.allowed is None else self.allowed[team]
                bound = bound + chain.bound_within(allowed)
        return bound

    def zero_sum_witness(self) -> str:
        """Return, in words, what shows that the game isn't zero-sum."""
        return self.listed("the witness").zero_sum_witness()

    @abc.abstractmethod
    def listed(self, what: str) -> "Form":
        """Return the same repeated game with tables over the teams' joint actions.

        `what` names the analysis that needs it, for the error where there can be none.
        """

    @abc.abstractmethod
    def payoff_sizes(self) -> list[np.ndarray]:
        """Return numbers of the sizes that the payoffs in play have."""

    # Running

    @abc.abstractmethod
    def loops(self, *learner_sets: Learners) -> "Loops":
        """Return the loops that run this game with each of these lists of learners."""

    def replay(self) -> "Replay | None":
        """Return what gives a path of play its likelihood; None if the form has nothing for it."""
        return None

    @property
    def launches(self) -> int:
        """About how many kernels a GPU launches for one step, for the choice of device."""
        return 3

    # Exact answers

    def exact_teams(self) -> Sequence[bool]:
        """Return, for each team, whether its gap is exact."""
        return [True] * len(self.game.actions)

    def why_inexact(self, team: int) -> str:
        """Return, in words, why a team's gap isn't exact."""
        return f"the factor graph of team {team} is too wide for an exact gap"

    @abc.abstractmethod
    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        """Return each team's `Gaps` at these strategies. It works under jit, vmap and grad."""

    def gaps_of_limit(self, strategies: Sequence[AnyArray]) -> AnyArray:
        """Return each team's exact gap at strategies that `rest_point` or `limit` gave."""
        return self.score(strategies).upper

    @abc.abstractmethod
    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Return `[trial, ..., joint action]` for each team: its payoffs, up to a constant.

        `strategies` has a first axis of trials too. A forbidden action's payoff is -inf.
        """

    @abc.abstractmethod
    def equilibrium(self) -> list[np.ndarray]:
        """Return a Team-Nash equilibrium of a pairwise zero-sum game."""

    @abc.abstractmethod
    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return strategies at which each team plays its chain's long-run law, and the residual.

        It works under jit, vmap and grad.
        """

    def limit(
        self, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return the same as `rest_point`, for known values, by the quickest way there is.

        It is called in float64. `guess` holds joint strategies to search from.
        """
        return self.rest_point(chains)

    def mean_field(self, chains: Sequence[LongRun]) -> MeanField:
        """Return the mean dynamics of this form's strategies, for known values and in float64.

        A verdict needs them where the limit may not be unique.
        """
        raise ValueError(f"a {self.game_type.__name__} has no search for the one near each trial")

    @abc.abstractmethod
    def evidence(self, strategies: Sequence[np.ndarray]) -> Evidence:
        """Return what a verdict measures on a batch of trials that ended at these strategies."""

    # Results

    @abc.abstractmethod
    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        """Return a result's variables of play, from a sweep's "final" and "beliefs" arrays."""

    @property
    def play_sizes(self) -> dict[str, int]:
        """The dimensions of one trial's `final_play` in a result, in order, with their sizes."""
        return {"team": len(self.widths), "action": max(self.widths)}

    @property
    def played_sizes(self) -> dict[str, dict[str, int]]:
        """For each variable that says what was played in one step, its dimensions and sizes."""
        if self.has_joint_actions:
            return {"played": {"team": len(self.teams)}}
        return {"played": {"agent": len(self.game.agent_names)}}

    @property
    def played_width(self) -> int:
        """How many numbers say what was played in one step."""
        return sum(math.prod(sizes.values()) for sizes in self.played_sizes.values())

    # Words

    def outline(self) -> list[str]:
        """Return what `jteamfp check` says of this form beyond its teams, line by line."""
        return []

    def strategy_lines(self, team: int, strategy: np.ndarray) -> list[str] | None:
        """Return what `jteamfp solve` says of a strategy; None to name its likeliest actions."""
        return None

    def short_action_name(self, team: int, action: int) -> str:
        """Return a joint action's name for a plot, where a crowd's counts stand alone."""
        return brief_action_name(self.game, team, action)

    @property
    def action_description(self) -> str:
        """What a plot of strategies has along its axis."""
        if not self.has_joint_actions:
            return "action of each team's first agents"
        if any(is_crowded(members) for members in self.game.actions):
            return "joint action, with a crowd's counts at each action"
        return "joint action"

    def stage_game_name(self, index: tuple[int, ...]) -> str:
        """Return the name of the stage game at an index into `stage_shape`; "" if there is one."""
        return ""

    def opening_stage_game(self, states: np.ndarray) -> dict[str, int]:
        """Return which stage game a plot shows by default, as positions among these states."""
        return {}
