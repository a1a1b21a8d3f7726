"""What a kind of game gives the engine, and the parts that the three kinds share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self, TypeAlias

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Learners, Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.units import Team
from jteamfp.learning.view import TeamView
from jteamfp.numerics import tally
from jteamfp.numerics.indexing import at, strides
from jteamfp.numerics.layout import aligned_stack
from jteamfp.numerics.random_stream import RandomStream, below, threefry
from jteamfp.numerics.types import Index, Numbers, Scalar, Tree
from jteamfp.seam.learners import teams_of

Played: TypeAlias = dict[str, Array]  # by the name of the result's variable


class Opening(NamedTuple):
    """A checked `Start`."""

    actions: list[Tree]  # for each team, its agents' actions; -1 where they are random
    beliefs: list[Tree]
    uniform: Scalar  # whether the beliefs are the default


class Score(NamedTuple):
    """What can be recorded at a step. `gaps` maps a variable's name to one figure a team."""

    gaps: dict[str, Array]
    payoff: Array
    beliefs: Array  # all teams', end to end along the last axis


@dataclass(frozen=True)
class Loop:
    """One kind of game, by its shape alone, so that it can key a compilation.

    A run is cut into stretches. Between two, all that there is to know is in a *state*, which is what a
    checkpoint stores. `open` adds noise and caches, giving the stretch's *context*, which stays fixed, and
    its *live* values, which `play` moves on. `close` folds those back into a state.
    """

    teams: tuple[Team, ...]
    steps_between_waits: ClassVar[int] = (
        0  # an accelerator's loop plays so many steps between waits, by `play_if`
    )

    @classmethod
    def of(cls, game: Any, learners: Learners) -> Self:
        """The loop of a game. It refuses a trial that would be too large."""
        return cls(teams_of(game))

    def shared(self) -> Tree:
        """Index arrays that all games of this shape share."""
        return ()

    def tables(self, game: Any) -> Tree:
        """A game's numbers as the loop reads them. They are float64 until the last moment."""
        raise NotImplementedError

    def stacked(self, tables: list[Tree]) -> Tree:
        """Several games' tables along a new first axis."""
        return jax.tree.map(aligned_stack, *tables)

    def block(self, noise: int) -> int:
        """The steps in a stretch, given how many random numbers a step needs."""
        return next(
            (
                size
                for size in (25_000, 5000, 1000, 200, 40, 8)
                if size <= self.longest and size * noise <= 2**18
            ),
            1,
        )

    @property
    def longest(self) -> int:
        """The stretch that is long enough to pay for opening and closing it."""
        return 1000

    def begin(self, given: "Given", start: Opening) -> Tree:
        """The state before step 0."""
        raise NotImplementedError

    def open(self, given: "Given", state: Tree, steps: Array) -> tuple[Tree, Tree]:
        """The context and the live values of a stretch within the block `steps`."""
        raise NotImplementedError

    def play(self, context: Tree, live: Tree, first: Array, i: Array) -> tuple[Tree, Played]:
        """One step, number `first + i`, and what was played in it."""
        raise NotImplementedError

    def players(self, context: Tree) -> Sequence[tuple["Loop", Array | bool]]:
        """The loops whose `play` can take this context, and for each whether it plays this stretch. Just one does."""
        return [(self, True)]

    def play_if(
        self, active: Array, context: Tree, live: Tree, first: Array, i: Array
    ) -> tuple[Tree, Played]:
        """The same if `active`; otherwise the live values stay as they are."""
        raise NotImplementedError

    @property
    def unroll(self) -> int:
        """How many of those steps are compiled as one."""
        return 1

    def must_close(self, context: Tree, live: Tree) -> Tree:
        """Whether the stretch has to end early; plain False if it never does."""
        return False

    def close(self, context: Tree, live: Tree) -> Tree:
        """The state after a stretch."""
        raise NotImplementedError

    def from_version_1(self, given: "Given", state: Tree) -> Tree:
        """One trial's state, from what a checkpoint of format version 1 holds."""
        return state

    def score(self, context: Tree, live: Tree) -> Score:
        """What can be recorded within a stretch."""
        raise NotImplementedError

    def beliefs(self, given: "Given", state: Tree) -> Array:
        """All teams' beliefs between stretches."""
        raise NotImplementedError


class Given(NamedTuple):
    """What stays fixed through one trial. `keys` has a row a team, then one for chance and one for the start."""

    shared: Tree
    tables: Tree
    learners: Learners
    keys: Numbers

    @property
    def exact(self) -> bool:
        """Whether beliefs are plain averages."""
        return step_size_of(self.learners) is None


def compact(values: Array, count: int) -> Array:
    """Whole numbers under `count`, in the smallest signed type that holds them."""
    return values.astype(np.min_scalar_type(-count))


def split_key(key: Array, teams: int) -> Array:
    """The rows of `Given.keys`."""
    rows = jnp.arange(teams + 2, dtype=jnp.uint32)
    return jnp.stack(threefry(key, jnp.ones_like(rows), rows), -1)


def first_choices(
    given: Given, start: Opening, teams: Sequence[Team], cells: int = 1
) -> list[Array]:
    """For each team, `[agent, cell]`: the agents' actions before step 0."""
    counts = np.concatenate([team.actions for team in teams])
    drawn = below(
        RandomStream(given.keys[-1], jnp.arange(cells)).words(len(counts)), counts[:, None]
    )
    fixed = jnp.concatenate(start.actions)[:, None]
    return jnp.split(
        jnp.where(fixed < 0, drawn, fixed), np.cumsum([len(team.actions) for team in teams])[:-1]
    )


def joint_action(choices: Array, team: Team) -> Array:
    """`[cell]`: the joint actions of `choices[agent, cell]`."""
    return (choices * np.array(strides(team.actions), np.int32)[:, None]).sum(0, dtype=jnp.int32)


def draw(
    given: Given, teams: Sequence[Team], steps: Array, stage: Index = 0, stages: int = 1
) -> list[Tree]:
    """Each team's noise at `steps`."""
    rules = rules_of(given.learners)
    return [
        rule.draw(RandomStream(given.keys[t.index], steps, stage, stages), t)
        for rule, t in zip(rules, teams)
    ]


def moves(
    given: Given, noise: list[Tree], i: Array, memory: Sequence[Memory], views: Sequence[TeamView]
) -> tuple[Tree, Tree]:
    """Every team's move, all made at once, and the rules' next states."""
    chex.assert_rank(i, 0)
    now = jax.tree.map(lambda x: at(x, i, -1), noise)
    made = [rule.move(*args) for rule, *args in zip(rules_of(given.learners), now, memory, views)]
    return tuple(move for move, _ in made), tuple(state for _, state in made)


@dataclass(frozen=True)
class TalliedLoop(Loop):
    """A repeated game, whose context has `given`, `tally` and `odds`, and whose live values have `weight`."""

    def odds(self, given: Given, steps: Array) -> Array | None:
        """Each step's weight as a share of the total before it; None where all weights are 1."""
        return (
            None
            if given.exact
            else tally.odds(value_at(step_size_of(given.learners), steps), steps)
        )

    def weight(self, context: Tree, live: Tree, i: Array) -> Array:
        """The weight of this step."""
        return (
            jnp.float32(1)
            if context.odds is None
            else at(context.odds, i) * (context.tally.total + live.weight)
        )

    def must_close(self, context: Tree, live: Tree) -> Tree:
        return context.odds is not None and tally.is_full(live.weight)

    def beliefs(self, given: Given, state: Tree) -> Array:
        return state.tally.beliefs(0, 0, given.exact)


def repeat(
    start: Index, stop: Index, body: Callable[[Array, Tree], Tree], carry: Tree
) -> tuple[Array, Tree]:
    """A for loop that also returns its last counter. What depends on that is ordered after the loop."""
    return lax.while_loop(
        lambda c: c[0] < stop,
        lambda c: (c[0] + 1, body(*c)),
        (jnp.asarray(start, jnp.int32), carry),
    )


class Loops(NamedTuple):
    """A game's loop for a CPU and its loop for an accelerator. They share draws and states."""

    cpu: Loop
    accelerator: Loop


class Replay(Protocol):
    """Goes over a given path of play again, differentiably. It is hashable, as a loop is."""

    def numbers_a_step(self, given: Given) -> int:
        """Return roughly how many numbers `log_chance` works on for one step."""

    def working_numbers(self, given: Given, steps: int) -> int:
        """Return roughly how many numbers a derivative of one path holds at once."""

    def first_actions(self, given: Given, start: Opening) -> Array:
        """Return each team's joint action before step 0, as a trial draws it."""

    def log_chance(
        self, given: Given, beliefs: Array, before: Array, played: Array, first: int
    ) -> Array:
        """Return the log probability of `played[time, team]`, from step `first` on."""

    def scores(self, given: Given, beliefs: Array, played: Array, marks: np.ndarray) -> Score:
        """Return what can be recorded after each of `marks`, the last being the path's end."""
