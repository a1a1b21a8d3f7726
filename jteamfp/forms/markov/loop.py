"""The loop of a Markov game. A step is an episode, and a *cell* is a stage and a state.

An episode is three passes over its stages: play, work out the updates, write them. No pass both reads and
writes a table, so XLA updates the tables in place, and an episode's cost is linear in the horizon.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.markov.game import MarkovGame, against_others
from jteamfp.forms.markov.induction import Model, evaluate, shifts
from jteamfp.forms.markov.next_states import mean_ahead, next_state
from jteamfp.forms.markov.transitions import Layers, alike
from jteamfp.games.checks import check_size
from jteamfp.games.magnitudes import all_allowed, forbidden, ordinary
from jteamfp.learning.episodic import Episodic, Known, Patch, Rewards, Seen
from jteamfp.learning.learners import rules_of, step_size_of
from jteamfp.learning.protocol import Learners, Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.view import JointView
from jteamfp.numerics.average import Average, shares
from jteamfp.numerics.indexing import add, at, one_hot, paste, put, spans, strides
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.random_stream import RandomStream, cumulative, pick, uniform
from jteamfp.numerics.types import Index, Numbers, Scalar, Tree, Unchecked
from jteamfp.seam import loop
from jteamfp.seam.learners import teams_of
from jteamfp.seam.loop import Given, Opening, Played, Score, compact


class Tables(NamedTuple):
    """`profile` is everybody's actions as one index."""

    teams: Rewards
    agents: Rewards | None
    forbidden: list[Tree]  # [team][state, joint action]
    transitions: Layers
    sums: Numbers  # their running sums
    initial: Numbers
    discount: Scalar
    remaining: Numbers  # [stage + 1]: the discounted count of the stages from there on
    reward_noise: Scalar


class Fixed(NamedTuple):
    """The part of each cell's state that changes only between stretches."""

    beliefs: Array  # [cell, every action]
    q: tuple[Array | None, ...]  # [cell, table, profile]; None for a stationary team


class Cells(NamedTuple):
    """The part that changes with each visit. `beliefs` and `q` add to those of `Fixed`."""

    last: Array  # [cell, team]
    memory: tuple[Memory, ...]
    visits: Array
    beliefs: Array
    q: tuple[Tree, ...]
    counts: tuple[Tree, ...]
    worth: Tree = (
        None  # within a stretch, {team that plans: [cell, table]}: the value of its last action
    )


class State(NamedTuple):
    fixed: Fixed
    cells: Cells

    @property
    def memory(self) -> tuple[Tree, ...]:
        return self.cells.memory


class Context(NamedTuple):
    given: Given
    fixed: Fixed
    noise: list[Tree]
    chance: Array  # decides the state of each stage
    first: Array  # the cumulative law of the first state
    errors: dict[int, Array]  # {team that samples: [table, stage]}: the noise in its rewards


class Change(NamedTuple):
    """What a visit does to its cell, by team."""

    beliefs: Array
    patches: dict[int, Patch]
    worth: dict[int, Array]


class Visit(NamedTuple):
    state: Array
    actions: Array
    memory: tuple[Memory, ...]
    values: tuple[Array | None, ...]


@dataclass(frozen=True)
class MarkovLoop(loop.Loop):
    """Runs a `MarkovGame`."""

    @classmethod
    def of(cls, game: MarkovGame, learners: Learners) -> Self:
        learning = [
            (team, one) for team, one in zip(game.actions, learners) if isinstance(one, Episodic)
        ]
        tables = sum(
            len(team) if one.per_agent and game.rewards is not None else 1 for team, one in learning
        )
        entries = math.prod(game._cells) * max(
            tables * math.prod(game.joint_sizes), sum(game.joint_sizes)
        )
        check_size(
            entries,
            "the Q tables of one trial",
            "shorten the horizon, or use fewer states, agents or actions",
        )
        return cls(teams_of(game))

    @property
    def sizes(self) -> list[int]:
        """Each team's number of joint actions."""
        return [team.size for team in self.teams]

    def block(self, noise: int) -> int:
        return super().block((noise + 1) * self.teams[0].stage_shape[0])

    def tables(self, game: MarkovGame) -> Tables:
        xp, states = namespace(game), len(game.state_names)

        rewards = game._team_rewards()
        masks = forbidden(rewards, ordinary([rewards]))
        allowed = all_allowed(masks)[:, None, :]

        def shifted(rewards: Numbers) -> Rewards:
            taken = shifts(rewards)
            table = (rewards.reshape(len(rewards), states, -1) - taken[:, None, None]).swapaxes(
                0, 1
            )
            mean = xp.where(allowed, table, 0).sum((0, 2)) / allowed.sum()
            return Rewards(table, taken, mean, xp.where(allowed, table, -xp.inf).max((0, 2)))

        own = None if game.rewards is None else shifted(xp.stack(game.rewards))
        moves = Layers.of(game.transitions)
        numbers = game.initial, game.discount, game._remaining(), game.reward_noise
        return Tables(shifted(rewards), own, masks, moves, moves.running_sums(), *numbers)

    def stacked(self, tables: list[Tables]) -> Tables:
        def padded(one: Tables, moves: Layers) -> Tables:
            return one._replace(
                transitions=moves,
                sums=np.pad(one.sums, ((0, len(moves.chances) - len(one.sums)), (0, 0))),
            )

        return super().stacked(
            list(map(padded, tables, alike([one.transitions for one in tables])))
        )

    def rewards(self, given: Given, team: int) -> Rewards:
        """What the team's Q tables are of."""
        every, own = given.tables.teams, slice(team, team + 1)
        if given.learners[team].per_agent and given.tables.agents is not None:
            every, own = given.tables.agents, spans([len(t.actions) for t in self.teams])[team]
        return Rewards(every.table[:, own], *(figure[own] for figure in every[1:]))

    def opening(self, given: Given, start: Opening) -> tuple[Array, Array]:
        """Each cell's first beliefs and last actions. The defaults pass over what is forbidden."""
        horizon, states = self.teams[0].stage_shape
        beliefs, last = [], []
        for team, choices in zip(
            self.teams, loop.first_choices(given, start, self.teams, horizon * states)
        ):
            barred = jnp.tile(given.tables.forbidden[team.index], (horizon, 1))
            belief, action = (
                start.beliefs[team.index].reshape(barred.shape),
                loop.joint_action(choices, team),
            )
            narrowed = start.uniform & barred.any(1, keepdims=True)
            beliefs.append(
                jnp.where(
                    narrowed,
                    (~barred / (~barred).sum(1, keepdims=True)).astype(jnp.float32),
                    belief,
                )
            )
            moved = (start.actions[team.index][0] < 0) & jnp.take_along_axis(
                barred, action[:, None], 1
            )[:, 0]
            last.append(jnp.where(moved, barred.argmin(1).astype(jnp.int32), action))
        return end_to_end(beliefs, -1), jnp.stack(last, -1)

    def begin(self, given: Given, start: Opening) -> State:
        (horizon, states), profiles = self.teams[0].stage_shape, math.prod(self.sizes)
        chex.assert_shape(given.tables.teams.table, (states, len(self.teams), profiles))
        chex.assert_shape(given.tables.transitions.chances, (None, profiles))
        count, q, counts = horizon * states, [], []
        for m, learner in enumerate(given.learners):
            if isinstance(learner, Episodic):
                allowed = all_allowed(given.tables.forbidden)
                first = learner._first_q(
                    jnp.asarray(given.tables.remaining[:-1]), self.rewards(given, m), allowed
                )
                q.append(first.reshape(count, -1, profiles))
                counts.append(jnp.zeros((count, learner._counters(profiles)), jnp.int32))
            else:
                q.append(None)  # type: ignore[arg-type]
                counts.append(None)  # type: ignore[arg-type]
        beliefs, last = self.opening(given, start)
        fixed = Fixed(beliefs, tuple(q))
        cells = Cells(
            last,
            (),
            jnp.zeros(count, jnp.int32),
            *jax.tree.map(jnp.zeros_like, fixed),
            tuple(counts),
        )  # type: ignore[call-arg]

        def init(cell: Array) -> tuple[Tree, ...]:
            views = [
                MarkovView(self, given, m, fixed, cells, cell, jnp.int32(0))
                for m in range(len(self.teams))
            ]
            return tuple(rule.init(view) for rule, view in zip(rules_of(given.learners), views))

        return State(
            fixed, cells._replace(memory=jax.vmap(init)(jnp.arange(count, dtype=jnp.int32)))
        )

    def open(self, given: Given, state: State, steps: Array) -> tuple[Context, Cells]:
        horizon, (fixed, cells) = self.teams[0].stage_shape[0], state
        episodes, stage = jnp.repeat(steps, horizon), jnp.tile(jnp.arange(horizon), len(steps))
        stream, lane, errors, worth = (
            RandomStream(given.keys[-2], episodes, stage, horizon),
            1,
            {},
            {},
        )
        for m, learner in enumerate(given.learners):
            if isinstance(learner, Episodic) and learner._plans:
                now = fixed.q[m] + cells.q[m], fixed.beliefs + cells.beliefs, cells.last[:, m]
                worth[m] = jax.vmap(functools.partial(self.worth, m))(*now)
            elif isinstance(learner, Episodic):
                tables = cells.q[m].shape[1]
                errors[m] = given.tables.reward_noise * (
                    2 * uniform(stream.words(tables, lane)) - 1
                )
                lane += tables
        noise = loop.draw(given, self.teams, episodes, stage, horizon)
        context = Context(
            given,
            fixed,
            noise,
            uniform(stream.words(1)[0]),
            cumulative(given.tables.initial),
            errors,
        )
        return context, cells._replace(worth=worth)

    def worth(self, team: int, q: Array, beliefs: Array, action: Array) -> Array:
        """`[table]`: a team's value of one cell, where it plays `action`."""
        row = jnp.expand_dims(at(q.reshape(-1, *self.sizes), action, team + 1), team + 1)
        return against_others(row, team, [beliefs[span] for span in spans(self.sizes)])[:, 0]

    def episode(self, context: Context, live: Cells, first: Array, i: Array) -> Visit:
        """What happens at each stage of an episode, which changes no table."""
        horizon, states = self.teams[0].stage_shape
        stages, teams = jnp.arange(horizon, dtype=jnp.int32), range(len(self.teams))

        tables = context.given.tables

        def visit(state: Array, stage: Array) -> tuple[Array, Visit]:
            cell = stage * states + state
            views = [
                MarkovView(self, context.given, m, context.fixed, live, cell, first + i)
                for m in teams
            ]
            memory = jax.tree.map(lambda x: at(x, cell), live.memory)
            actions, memory = loop.moves(
                context.given, context.noise, i * horizon + stage, memory, views
            )
            values = tuple(view.values(action) for view, action in zip(views, actions))
            chance = at(context.chance, i * horizon + jnp.minimum(stage + 1, horizon - 1))
            after = next_state(
                tables.transitions, tables.sums, state, self.profile(actions), chance
            )
            return after, Visit(state, jnp.stack(actions), memory, values)

        return lax.scan(visit, pick(context.first, at(context.chance, i * horizon)), stages)[1]

    def played(self, path: Visit) -> Played:
        """An episode's actions and states."""
        return {
            "played": compact(path.actions, max(self.sizes)),
            "visited": compact(path.state, self.teams[0].stage_shape[1]),
        }

    def play(self, context: Context, live: Cells, first: Array, i: Array) -> tuple[Cells, Played]:
        (horizon, states), path = self.teams[0].stage_shape, self.episode(context, live, first, i)
        stages = jnp.arange(horizon, dtype=jnp.int32)
        changes = lax.map(lambda stage: self.update(context, live, path, first, i, stage), stages)

        def write(cells: Cells, stage: Array) -> tuple[Cells, None]:
            now, (beliefs, patches, worth) = jax.tree.map(lambda x: at(x, stage), (path, changes))
            cell, q, counts = stage * states + now.state, list(cells.q), list(cells.counts)
            for m, patch in patches.items():
                q[m] = paste(q[m], (cell, 0, patch.first), patch.delta[None])
                counts[m] = paste(counts[m], (cell, patch.first), patch.counts[None])
            last, memory, beliefs, worth = jax.tree.map(
                lambda table, row: put(table, cell, row),
                (cells.last, cells.memory, cells.beliefs, cells.worth),
                (now.actions, now.memory, beliefs, worth),
            )
            return Cells(
                last, memory, add(cells.visits, cell, 1), beliefs, tuple(q), tuple(counts), worth
            ), None

        return lax.scan(write, live, stages)[0], self.played(path)

    def profile(self, actions: Unchecked) -> Array:
        """Everybody's actions as one index."""
        return sum(actions[m] * stride for m, stride in enumerate(strides(self.sizes)))  # type: ignore[return-value]

    def update(
        self, context: Context, live: Cells, path: Visit, first: Array, i: Array, stage: Array
    ) -> Change:
        """What becomes of the visited cell, from Q and beliefs as they were before the episode."""
        given, fixed, (horizon, states) = context.given, context.fixed, self.teams[0].stage_shape
        later = jnp.minimum(stage + 1, horizon - 1)
        now, after = (jax.tree.map(lambda x, h=h: at(x, h), path) for h in (stage, later))
        cell, played = stage * states + now.state, self.profile(now.actions)
        visits, schedule = at(live.visits, cell), step_size_of(given.learners)
        step = (
            1 / (visits + 1).astype(jnp.float32) if schedule is None else value_at(schedule, visits)
        )
        taken = jnp.concatenate(
            [one_hot(now.actions[m], size) for m, size in enumerate(self.sizes)]
        )
        beliefs = Average(at(fixed.beliefs, cell), at(live.beliefs, cell))
        change = Change(beliefs.toward(taken, step), {}, {})
        discount = jnp.where(stage + 1 < horizon, given.tables.discount, 0)

        def ahead(team: int, worth: Callable[[Array, Array], Array]) -> Array:
            def of(targets: Array) -> Array:
                cells, revised = later * states + targets, (targets == after.state)[..., None]
                values = jnp.where(
                    revised, after.values[team][None, None], at(live.worth[team], cells)
                )
                return worth(values, at(live.visits, cells))

            return discount * mean_ahead(
                given.tables.transitions, now.state, of, bool(self.steps_between_waits)
            )

        for m, learner in enumerate(given.learners):
            if isinstance(learner, Episodic):
                own, table = (
                    self.rewards(given, m),
                    Average(at(fixed.q[m], cell), at(live.q[m], cell)),
                )
                rewards = at(own.table, now.state)
                error = 0 if learner._plans else at(context.errors[m], i * horizon + stage, 1)
                seen = Seen(played, at(rewards, played, 1) + error, discount * after.values[m])
                ceiling = at(given.tables.remaining, stage + 1) * own.largest
                known = Known(rewards, functools.partial(ahead, m), ceiling, first + i)
                patch = change.patches[m] = learner._learn(
                    table, at(live.counts[m], cell), horizon, seen, known
                )
                if learner._plans:
                    learnt = table.base + patch.delta, beliefs.base + change.beliefs
                    change.worth[m] = self.worth(m, *learnt, now.actions[m])
        return change

    def close(self, context: Context, live: Cells) -> State:
        beliefs = Average(context.fixed.beliefs, live.beliefs).settled()
        q = [
            (None, None) if base is None or new is None else Average(base, new).settled()
            for base, new in zip(context.fixed.q, live.q)
        ]
        bases, deltas = zip(*q)
        return State(
            Fixed(beliefs.base, bases), live._replace(beliefs=beliefs.delta, q=deltas, worth=None)
        )

    def from_version_1(self, given: Given, state: State) -> State:
        """There Q was less the largest reward of all, even one that a penalty pays."""
        horizon, states = self.teams[0].stage_shape
        remaining, q = (
            np.repeat(np.arange(horizon, 0, -1, dtype=np.float32), states),
            list(state.fixed.q),
        )
        for m, base in enumerate(q):
            if base is not None:
                q[m] = (
                    base
                    + remaining[:, None, None]
                    * self.rewards(given, m).table.max((0, 2))[None, :, None]
                )
        return state._replace(fixed=state.fixed._replace(q=tuple(q)))

    def beliefs(self, given: Given, state: State) -> Array:
        beliefs = jnp.maximum(state.fixed.beliefs + state.cells.beliefs, 0).reshape(
            *self.teams[0].stage_shape, -1
        )
        parts = [beliefs[..., span] for span in spans(self.sizes)]
        return end_to_end([shares(part, part.sum(-1, keepdims=True)) for part in parts], -1)

    def score(self, context: Context, live: Cells) -> Score:
        tables, states = context.given.tables, self.teams[0].stage_shape[1]
        beliefs = self.beliefs(context.given, State(context.fixed, live))
        rewards = tables.teams.table.swapaxes(0, 1).reshape(-1, states, *self.sizes)
        model = Model(
            rewards,
            tables.transitions,
            tables.initial,
            tables.discount,
            tables.remaining[0] * tables.teams.shift,
        )
        result = evaluate(model, [beliefs[..., span] for span in spans(self.sizes)])
        return Score({"team_tng": result.gaps}, result.values, beliefs)


class MarkovView(JointView):
    """A team's view of the stage game at one cell, whose payoffs are its Q tables."""

    def __init__(
        self,
        shape: MarkovLoop,
        given: Given,
        team: int,
        fixed: Fixed,
        cells: Cells,
        cell: Array,
        step: Array,
    ) -> None:
        super().__init__(shape.teams[team], step, tuple(at(cells.last, cell)))
        beliefs = at(fixed.beliefs, cell) + at(cells.beliefs, cell)
        self.stage_game, self._beliefs = cell, tuple(beliefs[span] for span in spans(shape.sizes))
        self._shape, self._given = shape, given
        self._q: Numbers = None
        if fixed.q[team] is not None:
            self._q = (at(fixed.q[team], cell) + at(cells.q[team], cell)).reshape(-1, *shape.sizes)
            self._expected = against_others(self._q, team, self._beliefs)

    @property
    def beliefs(self) -> tuple[Array, ...]:
        return self._beliefs

    @property
    def payoffs(self) -> Array:
        self._check_shared()
        return self._expected[0]

    @property
    def reward(self) -> Array:
        self._check_shared()
        remaining = at(
            self._given.tables.remaining, self.stage_game // self.team_shape.stage_shape[1]
        )
        return (
            self.paid(0, self.action)
            + remaining * self._shape.rewards(self._given, self.team).shift[0]
        )

    def _check_shared(self) -> None:
        if len(self._q) > 1:
            raise ValueError(
                "with per_agent=True a team has no one payoff for a rule to read; leave it False"
            )

    def paid(self, agent: Index, joint: Array) -> Array:
        profile = self._shape.profile([*self.last[: self.team], joint, *self.last[self.team + 1 :]])
        return at(
            self._q.reshape(-1), profile if len(self._q) == 1 else agent * self._q[0].size + profile
        )

    def value(self, agent: Index, joint: Array) -> Array:
        return at(
            self._expected.reshape(-1),
            joint if len(self._expected) == 1 else agent * self.team_shape.size + joint,
        )

    def values(self, action: Array) -> Array | None:
        """Each table's value of a joint action."""
        return None if self._q is None else at(self._expected, action, 1)
