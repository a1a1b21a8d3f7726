"""The loop of a Markov game with no last stage, in which a step is one stage.

Each state has one stage game: one Q table, one belief and one last action for each team. At each
step, with probability `1 - discount`, play starts afresh from the initial distribution. So an
absorbing state doesn't end the learning, and states are visited as often as they count in the gap.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.forms.endless.values import evaluate
from jteamfp.forms.markov import state as finite
from jteamfp.forms.markov.episode import Visit, played_in
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.loop import MarkovLoop, model_in, reward_errors, written
from jteamfp.forms.markov.next_states import mean_ahead, next_state
from jteamfp.forms.markov.tables import Tables, rewards_of
from jteamfp.forms.markov.updates import Change, moved_beliefs, q_at
from jteamfp.forms.markov.view import views_of
from jteamfp.learning.episodic import Known, Patch, QUpdate, Seen, q_update_of
from jteamfp.learning.protocol import Memory
from jteamfp.numerics.indexing import at
from jteamfp.numerics.random_stream import RandomStream, cumulative, pick, uniform
from jteamfp.numerics.types import Real
from jteamfp.seam.loop import Carry, Given, Loop, Opening, Played, Score, draw, moves, repeat

# A default step size is scale / (scale + c) after c updates, which forgets what came at update k as
# (k / c)^scale. Beliefs must forget the play of the time when Q was far too hopeful.
_BELIEF_STEP_SCALE = 3
# Q's scale is this many times 1 / (1 - discount), as an update takes only 1 - discount off an error
# that all the values share.
_Q_STEP_SCALE = 10

# What chance decides at each step. Each has a stream of draws of its own.
_STREAMS = ("next state", "whether to start afresh", "where to start")
_GO_ON = -1  # in place of the state at which play starts afresh


class Live(NamedTuple):
    """What changes with each stage.

    Attributes:
        learnt: what is kept for each state. Its `values` are `[state, table]` for each team with
            Q: the mean of Q under the beliefs, at the last visit.
        upcoming: the state that the last stage led to.
    """

    learnt: finite.Live
    upcoming: Array


class State(NamedTuple):
    """All there is to know between two segments. Its leaves, in order, are a stored format."""

    settled: finite.Settled
    live: Live

    @property
    def memory(self) -> tuple[Memory, ...]:
        """The state of each team's rule."""
        return self.live.learnt.memory


class Context(NamedTuple):
    """What stays fixed through a segment.

    Attributes:
        noise: each team's random draws, by step.
        chance: `[step]`: the uniform draw that decides the next state.
        fresh_starts: `[step]`: the state at which play starts afresh, or `_GO_ON`.
        errors: `[table, step]` for each team that samples rewards: the noise in them.
    """

    given: Given
    settled: finite.Settled
    noise: list[chex.ArrayTree]
    chance: Array
    fresh_starts: Array
    errors: dict[int, Array]


class Stage(NamedTuple):
    """One stage that has been played.

    Attributes:
        visit: what happened. Its `values` are the means of Q under all the beliefs.
        upcoming: the state that it leads to.
    """

    visit: Visit
    upcoming: Array


def q_step_scale(discount: Real) -> Real:
    """Return the scale of the default step sizes of Q."""
    return _Q_STEP_SCALE / (1 - discount)


@dataclass(frozen=True)
class EndlessLoop(Loop[State, Context, Live]):
    """Runs a `MarkovGame` whose horizon is None."""

    @property
    def layout(self) -> Layout:
        """The game's sizes."""
        return Layout(self.teams)

    @property
    def longest(self) -> int:
        return 25_000  # a step is short, and closing a block goes through every state's Q

    def block(self, noise: int) -> int:
        return super().block(noise + len(_STREAMS))

    def tables(self, game: MarkovGame) -> Tables:
        return MarkovLoop(self.teams).tables(game)

    def stacked(self, tables: list[Tables]) -> Tables:
        return MarkovLoop(self.teams).stacked(tables)

    # Between segments

    def begin(self, given: Given, start: Opening) -> State:
        settled, learnt = MarkovLoop(self.teams).begin(given, start)

        def first_values(state: Array) -> dict[int, Array]:
            views = views_of(self.layout, given, settled, learnt, state, jnp.int32(0))
            return _by_learner([view.mean_values() for view in views])

        values = jax.vmap(first_values)(jnp.arange(self.layout.states, dtype=jnp.int32))
        return State(settled, Live(learnt._replace(values=values), upcoming=jnp.int32(0)))

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Live]:
        tables: Tables = given.tables
        count = len(_STREAMS)
        streams = [RandomStream(given.keys[-2], steps, number, count) for number in range(count)]
        chance, whether, where = (uniform(stream.words(1)[0]) for stream in streams)

        is_fresh = (whether >= tables.discount) | (steps == 0)
        first_states = jax.vmap(functools.partial(pick, cumulative(tables.initial)))(where)
        context = Context(
            given=given,
            settled=state.settled,
            noise=draw(given, self.teams, steps),
            chance=chance,
            fresh_starts=jnp.where(is_fresh, first_states, _GO_ON),
            errors=reward_errors(given, state.live.learnt, streams[0]),
        )
        return context, state.live

    def close(self, context: Context, live: Live) -> State:
        settled, learnt = finite.settle(context.settled, live.learnt)
        return State(settled, live._replace(learnt=learnt._replace(values=live.learnt.values)))

    # One stage

    def play(self, context: Context, live: Live, first: Array, i: Array) -> tuple[Live, Played]:
        layout = self.layout

        def play_it(turn: Array, _: Stage | None) -> Stage:
            return play_stage(layout, context, live, first, i + turn)

        shapes = jax.eval_shape(play_it, i, None)
        stage = _once(i, play_it, jax.tree.map(jnp.zeros_like, shapes))
        change = change_after(layout, context, live.learnt, stage, first, i, at_once=False)

        def write(_: Array, live: Live) -> Live:
            learnt = written(live.learnt, stage.visit.state, stage.visit, change)
            return Live(learnt, stage.upcoming)

        return _once(i, write, live), played_in(layout, stage.visit)

    # Records

    def beliefs(self, given: Given, state: State) -> Array:
        return finite.beliefs_in(state.settled, state.live.learnt, self.layout)

    def score(self, context: Context, live: Live) -> Score:
        layout = self.layout
        beliefs = finite.beliefs_in(context.settled, live.learnt, layout)
        evaluation = evaluate(model_in(context.given.tables, layout), layout.by_team(beliefs))
        return Score(gaps={"team_tng": evaluation.gaps}, payoff=evaluation.values, beliefs=beliefs)


def _once(i: Array, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """Return `body(0, carry)`, from a loop of one turn. XLA can't tell that, as i is any step.

    XLA moves no work across a loop's edge. So the actions are worked out once, and not again for
    each of their uses, and the writes come after every read, which lets them be in place.
    """
    _, after = repeat(0, jnp.minimum(i + 1, 1), body, carry)
    return after


def play_stage(layout: Layout, context: Context, live: Live, first: Array, i: Array) -> Stage:
    """Return the play of step number `first + i`, which is the block's step i."""
    given = context.given
    tables: Tables = given.tables
    fresh_start = at(context.fresh_starts, i)
    state = jnp.where(fresh_start == _GO_ON, live.upcoming, fresh_start)

    views = views_of(layout, given, context.settled, live.learnt, state, first + i)
    memory = jax.tree.map(lambda leaf: at(leaf, state), live.learnt.memory)
    actions, memory = moves(given, context.noise, i, memory, views)
    # The value of one drawn action would stand until the next visit, which may be long in coming.
    values = tuple(view.mean_values() for view in views)
    visit = Visit(state=state, actions=jnp.stack(actions), memory=memory, values=values)

    profile = layout.profile(actions)
    chance = at(context.chance, i)
    return Stage(visit, next_state(tables.transitions, tables.running_sums, state, profile, chance))


def change_after(
    layout: Layout,
    context: Context,
    learnt: finite.Live,
    stage: Stage,
    first: Array,
    i: Array,
    at_once: bool,
) -> Change:
    """Return what becomes of the state that a stage was played in.

    `at_once` is whether to read the state's transitions all at once, as an accelerator wants.
    """
    given = context.given
    tables: Tables = given.tables
    visit, upcoming = stage
    state = visit.state
    profile = layout.profile(visit.actions)

    def patch_of(team: int, update: QUpdate) -> Patch:
        """Return what a team's learner changes in its Q."""
        assert learnt.values is not None
        values = learnt.values[team]
        own = rewards_of(given, layout, team)
        rewards = at(own.table, state)

        reward = at(rewards, profile, 1)
        if not update.plans:
            reward += at(context.errors[team], i, 1)
        next_value = at(values, upcoming) * tables.discount
        seen = Seen(played=profile, reward=reward, next_value=next_value)

        def ahead(worth: Callable[[Array, Array], Array]) -> Array:
            def worth_of(states: Array) -> Array:
                return worth(at(values, states), at(learnt.visits, states))

            return mean_ahead(tables.transitions, state, worth_of, at_once) * tables.discount

        known = Known(
            rewards=rewards,
            ahead=ahead,
            ceiling=tables.remaining[1] * own.largest,
            episode=(first + i).astype(jnp.float32) * (1 - tables.discount),
        )
        q = q_at(context.settled, learnt, team, state)
        counts = at(finite.of_learner(learnt.counts, team), state)
        return update.learn(q, counts, q_step_scale(tables.discount), seen, known)

    patches = {}
    for team, update in enumerate(map(q_update_of, given.learners)):
        if update is not None:
            patches[team] = patch_of(team, update)
    beliefs = moved_beliefs(
        layout, given, context.settled, learnt, state, visit.actions, _BELIEF_STEP_SCALE
    )
    return Change(beliefs=beliefs.delta, patches=patches, values=_by_learner(visit.values))


def _by_learner(values: Sequence[Array | None]) -> dict[int, Array]:
    """Return the values of the teams that have Q, by the teams' numbers."""
    return {team: value for team, value in enumerate(values) if value is not None}
