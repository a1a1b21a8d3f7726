"""What the Markov loop holds for each stage game, and what that is before the first episode.

Beliefs and Q are running averages in two parts, `Settled` and `Live`. Small steps go into the live
part, which is folded into the settled one between segments, so float32 never stops learning.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
from jax import Array

from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.tables import Tables, rewards_of
from jteamfp.forms.tables.masks import first_beliefs
from jteamfp.games.allowed import allowed_profiles
from jteamfp.games.checks import check_size
from jteamfp.learning.episodic import q_update_of
from jteamfp.learning.protocol import Learners, Memory
from jteamfp.learning.units import Team
from jteamfp.numerics.average import Average, shares
from jteamfp.numerics.joining import end_to_end
from jteamfp.numerics.random_stream import RandomStream, cumulative, pick, uniform
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.loop import Given, Opening, first_choices, joint_action


class Settled(NamedTuple):
    """The part of the state that changes only between segments.

    Attributes:
        beliefs: `[stage game, each joint action of each team]`.
        q: `[stage game, table, profile]` for each team; None for a stationary team.
    """

    beliefs: Array
    q: tuple[Array | None, ...]


class Live(NamedTuple):
    """The part that changes with each visit. Every array's first axis is the stage game.

    Attributes:
        last: `[stage game, team]`: the joint actions at the last visit.
        memory: the state of each team's rule.
        visits: how often play has come there.
        beliefs, q: what to add to those of `Settled`.
        counts: each team's own counts of visits, from which the step sizes of its Q follow.
        values: within a segment, `[stage game, table]` for each team that plans: the value of its
            last action. Keeping it spares working it out for every next state at every visit.
    """

    last: Array
    memory: tuple[Memory, ...]
    visits: Array
    beliefs: Array
    q: tuple[Array | None, ...]
    counts: tuple[Array | None, ...]
    values: dict[int, Array] | None = None


class State(NamedTuple):
    """All there is to know between two segments. Its leaves, in order, are a stored format."""

    settled: Settled
    live: Live

    @property
    def memory(self) -> tuple[Memory, ...]:
        """The state of each team's rule."""
        return self.live.memory


def of_learner(tables: Sequence[Array | None], team: int) -> Array:
    """Return one team's entry of `Settled.q`, `Live.q` or `Live.counts`. It must keep Q tables."""
    own = tables[team]
    assert own is not None
    return own


class Context(NamedTuple):
    """What stays fixed through a segment. A *visit* is numbered `episode * horizon + stage`.

    Attributes:
        noise: each team's random draws, by visit.
        chance: `[visit]`: the uniform draw that decides its state.
        first_state: the running sums of the first state's law.
        errors: `[table, visit]` for each team that samples rewards: the noise in them.
    """

    given: Given
    settled: Settled
    noise: list[chex.ArrayTree]
    chance: Array
    first_state: Array
    errors: dict[int, Array]


def check_state_size(game: MarkovGame, learners: Learners) -> None:
    """Refuse a trial whose Q tables, or beliefs, would be too large."""
    tables = 0
    for agents, update in zip(game.actions, map(q_update_of, learners)):
        if update is None:
            continue
        has_agents_tables = update.per_agent and game.rewards is not None
        tables += len(agents) if has_agents_tables else 1
    per_stage_game = max(tables * math.prod(game.joint_sizes), sum(game.joint_sizes))
    stages = game.horizon or 1
    shorten = "shorten the horizon, or " if stages > 1 else ""
    check_size(
        stages * len(game.state_names) * per_stage_game,
        "the Q tables of one trial",
        f"{shorten}use fewer states, agents or actions",
    )


def first_state(given: Given, start: Opening, layout: Layout) -> State:
    """Return the state before the first episode, but for the rules' own states."""
    q = []
    counts: list[Array | None] = []
    for team, update in enumerate(map(q_update_of, given.learners)):
        q.append(first_q(given, layout, team))
        if update is None:
            counts.append(None)
        else:
            counters = update.counters(layout.profiles)
            counts.append(jnp.zeros((layout.stage_games, counters), jnp.int32))

    settled = Settled(beliefs=_first_beliefs(given.tables, start, layout), q=tuple(q))
    nothing = jax.tree.map(jnp.zeros_like, settled)
    live = Live(
        last=_first_actions(given, start, layout),
        memory=(),
        visits=jnp.zeros(layout.stage_games, jnp.int32),
        beliefs=nothing.beliefs,
        q=nothing.q,
        counts=tuple(counts),
    )
    return State(settled, live)


def first_q(given: Given, layout: Layout, team: int) -> Array | None:
    """Return `[stage game, table, profile]`: a team's Q at the start; None if it keeps none."""
    update = q_update_of(given.learners[team])
    if update is None:
        return None
    tables: Tables = given.tables
    remaining = jnp.asarray(tables.remaining[:-1])
    in_play = allowed_profiles(tables.openings)
    # With no last stage, only hope leads a team to a reward that is many stages away.
    q = update.first_q(remaining, rewards_of(given, layout, team), in_play, layout.is_endless)
    return q.reshape(layout.stage_games, -1, layout.profiles)


def at_every_stage(by_state: AnyArray, layout: Layout) -> Array:
    """Return `[stage game, joint action]` from `[state, joint action]`."""
    return jnp.tile(by_state, (layout.horizon, 1))


def _first_beliefs(tables: Tables, start: Opening, layout: Layout) -> Array:
    """Return all teams' first beliefs. By default they are uniform over a team's openings."""
    beliefs = []
    for belief, openings in zip(first_beliefs(tables.masks, start), tables.openings):
        is_opening = at_every_stage(openings, layout)
        even = (is_opening / is_opening.sum(1, keepdims=True)).astype(jnp.float32)
        is_narrowed = start.uniform & ~is_opening.all(1, keepdims=True)
        beliefs.append(jnp.where(is_narrowed, even, belief.reshape(is_opening.shape)))
    return end_to_end(beliefs, -1)


def _first_actions(given: Given, start: Opening, layout: Layout) -> Array:
    """Return `[stage game, team]`: the joint actions before the first visit.

    A random action that is forbidden is drawn again, among the allowed ones, so that it has the law
    that it has in the smaller game. If it is then no opening, it gives way to the first opening. So
    does a given action, in the states that forbid it.
    """
    tables: Tables = given.tables
    drawn = first_choices(given, start, layout.teams, layout.stage_games)
    actions = []
    for team, choices in zip(layout.teams, drawn):
        action = joint_action(choices, team)
        is_opening = at_every_stage(tables.openings[team.index], layout)
        is_random = start.actions[team.index][0] < 0
        is_forbidden = jnp.asarray(False)
        if tables.masks is not None:
            allowed = at_every_stage(tables.masks.allowed[team.index], layout)
            is_forbidden = ~_at_own_action(allowed, action)
            action = jnp.where(is_forbidden, _second_draw(given, layout, team, allowed), action)
        gives_way = jnp.where(is_random, ~_at_own_action(is_opening, action), is_forbidden)
        first_opening = is_opening.argmax(1).astype(jnp.int32)
        actions.append(jnp.where(gives_way, first_opening, action))
    return jnp.stack(actions, -1)


def _second_draw(given: Given, layout: Layout, team: Team, allowed: Array) -> Array:
    """Return `[stage game]`: a uniform draw among the joint actions that are `allowed` there."""
    first_draws = sum(len(shape.actions) for shape in layout.teams)  # a lane for each agent
    stream = RandomStream(given.keys[-1], jnp.arange(layout.stage_games))
    draws = uniform(stream.words(1, first_draws + team.index)[0])
    return pick(cumulative(allowed.astype(jnp.float32)), draws)


def _at_own_action(table: Array, actions: Array) -> Array:
    """Return `[stage game]`: each row's entry at that stage game's action."""
    return jnp.take_along_axis(table, actions[:, None], 1)[:, 0]


def settle(settled: Settled, live: Live) -> State:
    """Return the state with as much as possible of the live beliefs and Q in the settled ones."""
    beliefs = Average(settled.beliefs, live.beliefs).settled()
    bases: list[Array | None] = []
    deltas: list[Array | None] = []
    for base, delta in zip(settled.q, live.q):
        if base is not None and delta is not None:
            base, delta = Average(base, delta).settled()
        bases.append(base)
        deltas.append(delta)
    return State(
        settled=Settled(beliefs=beliefs.base, q=tuple(bases)),
        live=live._replace(beliefs=beliefs.delta, q=tuple(deltas), values=None),
    )


def beliefs_in(settled: Settled, live: Live, layout: Layout) -> Array:
    """Return `[*stage_shape, each joint action of each team]`, cleared of rounding's drift."""
    beliefs = jnp.maximum(settled.beliefs + live.beliefs, 0)
    beliefs = beliefs.reshape(*layout.stage_shape, -1)
    strategies = []
    for part in layout.by_team(beliefs):
        strategies.append(shares(part, part.sum(-1, keepdims=True)))
    return end_to_end(strategies, -1)
