"""What a form of game gives the engine: a loop that plays it, and the parts that loops share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Learners, Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.team_view import Move, TeamView
from jteamfp.learning.units import Team
from jteamfp.numerics import tally
from jteamfp.numerics.indexing import at, spans, strides
from jteamfp.numerics.layout import aligned_stack
from jteamfp.numerics.random_stream import RandomStream, below, threefry
from jteamfp.numerics.types import AnyArray, Integer

State = TypeVar("State")
Context = TypeVar("Context")
Live = TypeVar("Live")
Carry = TypeVar("Carry")

Played: TypeAlias = dict[str, Array]  # by the name of the result's variable

# Each length divides the longer ones, so round numbers of steps end with a block.
_BLOCK_LENGTHS = (25_000, 5000, 1000, 200, 40, 8)
_BLOCK_NOISE = 2**18  # the most random numbers drawn for one block, so that they stay in the cache


class Opening(NamedTuple):
    """A `Start` that has been checked against its game."""

    actions: list[AnyArray]  # for each team, its agents' actions; -1 where they are random
    beliefs: list[AnyArray]
    uniform: bool | AnyArray  # whether the beliefs are the default


class Score(NamedTuple):
    """What can be recorded at a step."""

    gaps: dict[str, Array]  # by the name of the result's variable, one figure for each team
    payoff: Array
    beliefs: Array  # all teams', end to end along the last axis


class Given(NamedTuple):
    """What stays fixed through one trial."""

    shared: Any  # what `Loop.shared` returned
    tables: Any  # what `Loop.tables` returned
    learners: Learners
    keys: Any  # [row, word]: a row for each team, then one for chance and one for the start

    @property
    def exact(self) -> bool:
        """Whether beliefs are plain averages, as they are at the default step size."""
        return step_size_of(self.learners) is None


@dataclass(frozen=True)
class Loop(Generic[State, Context, Live]):
    """Plays one form of game. It holds only the game's shape, so that it can key a compilation.

    A run is cut into *blocks* of steps, whose noise is drawn at once. Between two blocks, all
    that there is to know is in a *state*, which is what a checkpoint stores. `open` adds the noise
    and any caches. That gives the block's *context*, which stays fixed, and its *live* values,
    which `play` moves on. `close` folds those back into a state.

    A state must have a member `memory`, with the state of each team's rule.
    """

    teams: tuple[Team, ...]

    # An accelerator's loop plays this many steps, by `play_if`, each time that the host waits.
    steps_between_waits: ClassVar[int] = 0

    def shared(self) -> Any:
        """Return the index arrays that all games of this shape share, as a pytree."""
        return ()

    def tables(self, game: Any) -> Any:
        """Return a game's numbers as the loop reads them, as a pytree of float64 arrays."""
        raise NotImplementedError

    def stacked(self, tables: list[Any]) -> Any:
        """Return several games' tables along a new first axis."""
        return jax.tree.map(aligned_stack, *tables)

    def block(self, noise: int) -> int:
        """Return the steps in a block, given how many random numbers a step needs."""
        for length in _BLOCK_LENGTHS:
            if length <= self.longest and length * noise <= _BLOCK_NOISE:
                return length
        return 1

    @property
    def longest(self) -> int:
        """The length of block that is enough to pay for opening and closing it."""
        return 1000

    def begin(self, given: Given, start: Opening) -> State:
        """Return the state before step 0."""
        raise NotImplementedError

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        """Return the context and the live values of the block whose step numbers are `steps`."""
        raise NotImplementedError

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        """Return the live values after step number `first + i`, and what was played in it."""
        raise NotImplementedError

    def choices_in(self, played: Array) -> list[Array]:
        """Return each team's vector of its agents' actions, from one step's "played"."""
        played = played.astype(jnp.int32)
        if self.teams[0].joint:
            return [team.numbering.choices(played[team.index]) for team in self.teams]
        return [played[agents] for agents in spans([len(team.actions) for team in self.teams])]

    def players(self, context: Context) -> Sequence[tuple["Loop", Array | bool]]:
        """Return the loops that can take this context, each with whether it plays this block.

        Exactly one does. A tuned loop may in this way leave some blocks to a plainer one.
        """
        return [(self, True)]

    def play_if(
        self, active: Array, context: Context, live: Live, first: Array, i: Array
    ) -> tuple[Live, Played]:
        """Return what `play` does if `active`. Otherwise the live values stay as they are."""
        raise NotImplementedError

    @property
    def unroll(self) -> int:
        """How many of an accelerator's steps are compiled as one."""
        return 1

    def must_close(self, context: Context, live: Live) -> Array | bool:
        """Return whether to close and reopen before the block ends; plain False if never."""
        return False

    def close(self, context: Context, live: Live) -> State:
        """Return the state after the steps played since `open`."""
        raise NotImplementedError

    def from_version_1(self, given: Given, state: State) -> State:
        """Return one trial's state in a checkpoint of version 2, from that in version 1."""
        return state

    def from_version_2(self, given: Given, state: State) -> State:
        """Return one trial's state as it is kept now, from that in a checkpoint of version 2."""
        return state

    def score(self, context: Context, live: Live) -> Score:
        """Return what can be recorded within a block."""
        raise NotImplementedError

    def beliefs(self, given: Given, state: State) -> Array:
        """Return all teams' beliefs between two blocks, end to end along the last axis."""
        raise NotImplementedError

    def check_beliefs(self, beliefs: np.ndarray) -> None:
        """Refuse trials whose `beliefs[trial]` tell of a fault that the loop couldn't raise."""


class Loops(NamedTuple):
    """A game's loop for a CPU and its loop for an accelerator. They share draws and states."""

    cpu: Loop
    accelerator: Loop


@dataclass(frozen=True)
class TalliedLoop(Loop):
    """A loop whose beliefs are a `Tally` of weighted counts.

    Its state has a `tally`, its context has `tally` and `odds`, and its live values have `weight`,
    which is the total weight of the steps played since `open`.
    """

    def odds(self, given: Given, steps: Array) -> Array | None:
        """Return each step's weight as a share of the total before it; None if all weigh 1."""
        if given.exact:
            return None
        step_sizes = value_at(step_size_of(given.learners), steps)
        return tally.odds(step_sizes, steps)

    def weight(self, context: Any, live: Any, i: Array) -> Array:
        """Return the weight of the block's step number i."""
        if context.odds is None:
            return jnp.float32(1)
        return at(context.odds, i) * (context.tally.total + live.weight)

    def must_close(self, context: Any, live: Any) -> Array | bool:
        if context.odds is None:
            return False
        return tally.is_full(live.weight)

    def beliefs(self, given: Given, state: Any) -> Array:
        return state.tally.beliefs(0, 0, given.exact)


class Replay(Protocol):
    """Goes over a given path of play again, differentiably. It is hashable, as a loop is."""

    @property
    def teams(self) -> tuple[Team, ...]:
        """The shape of each team."""

    def shared(self) -> Any:
        """Return what `Given.shared` holds."""

    def precise_tables(self, game: Any) -> Any:
        """Return what `Given.tables` holds, in JAX's precision rather than in float32."""

    def working_numbers(self, given: Given, steps: int) -> int:
        """Return roughly how many numbers a derivative of one path holds at once."""

    def first_actions(self, given: Given, start: Opening) -> Array:
        """Return each team's joint action before step 0, as a trial draws it."""

    def first_beliefs(self, given: Given, start: Opening) -> Array:
        """Return all teams' beliefs before step 0, end to end."""

    def log_chances(self, given: Given, beliefs: Array, before: Array, played: Array) -> Array:
        """Return `[time]`: the log probability of each step of `played[time, team]`."""

    def log_chance(
        self, given: Given, beliefs: Array, before: Array, played: Array, first: int
    ) -> Array:
        """Return the log probability of `played[time, team]`, from step `first` on."""

    def scores(self, given: Given, beliefs: Array, played: Array, marks: np.ndarray) -> Score:
        """Return what can be recorded after each of `marks`, the last being the path's end."""


def compact(values: Array, count: int) -> Array:
    """Return whole numbers under `count`, in the smallest signed type that holds them."""
    return values.astype(np.min_scalar_type(-count))


def split_key(key: AnyArray, teams: int) -> Array:
    """Return the rows of `Given.keys`, from the two words of a trial's key."""
    rows = jnp.arange(teams + 2, dtype=jnp.uint32)
    words = threefry(key, jnp.ones_like(rows), rows)
    return jnp.stack(words, axis=-1)


def first_choices(
    given: Given, start: Opening, teams: Sequence[Team], stage_games: int = 1
) -> list[Array]:
    """Return `[agent, stage game]` for each team: the agents' actions before step 0."""
    action_counts = np.concatenate([team.actions for team in teams])
    stream = RandomStream(given.keys[-1], jnp.arange(stage_games))
    drawn = below(stream.words(len(action_counts)), action_counts[:, None])
    fixed = jnp.concatenate(start.actions)[:, None]
    choices = jnp.where(fixed < 0, drawn, fixed)
    team_ends = np.cumsum([len(team.actions) for team in teams])
    return jnp.split(choices, team_ends[:-1])


def joint_action(choices: Array, team: Team) -> Array:
    """Return `[stage game]`: the joint actions that plain agents' `choices[agent, :]` make."""
    agent_strides = np.array(strides(team.actions), np.int32)
    return (choices * agent_strides[:, None]).sum(0, dtype=jnp.int32)


def draw(
    given: Given, teams: Sequence[Team], steps: Array, stage: Integer = 0, stages: int = 1
) -> list[Any]:
    """Return each team's noise at `steps`, as a pytree with steps along each leaf's last axis."""
    noise = []
    for rule, team in zip(rules_of(given.learners), teams):
        stream = RandomStream(given.keys[team.index], steps, stage, stages)
        noise.append(rule.draw(stream, team))
    return noise


def moves(
    given: Given,
    noise: list[Any],
    i: Array,
    memory: Sequence[Memory],
    views: Sequence[TeamView],
) -> tuple[tuple[Move, ...], tuple[Memory, ...]]:
    """Return every team's move at the block's step i, all made at once, and the rules' states."""
    chex.assert_rank(i, 0)
    noise_now = jax.tree.map(lambda leaf: at(leaf, i, -1), noise)
    made = []
    next_memory = []
    for team, rule in enumerate(rules_of(given.learners)):
        move, state = rule.move(noise_now[team], memory[team], views[team])
        made.append(move)
        next_memory.append(state)
    return tuple(made), tuple(next_memory)


def repeat(
    start: Integer, stop: Integer, body: Callable[[Array, Carry], Carry], carry: Carry
) -> tuple[Array, Carry]:
    """Run a for loop, and return its last counter with its carry.

    XLA orders whatever depends on that counter after the loop, which lets it write in place.
    """

    def is_going(state: tuple[Array, Carry]) -> Array:
        counter, _ = state
        return counter < stop

    def advance(state: tuple[Array, Carry]) -> tuple[Array, Carry]:
        counter, value = state
        return counter + 1, body(counter, value)

    return lax.while_loop(is_going, advance, (jnp.asarray(start, jnp.int32), carry))
