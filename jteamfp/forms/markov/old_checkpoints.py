"""Bringing one trial's state in an old checkpoint up to date. All its values are known."""

import jax.numpy as jnp
import numpy as np

from jteamfp.forms.markov.layout import Layout
from jteamfp.forms.markov.state import State, first_q
from jteamfp.forms.markov.tables import Tables, learnt_tables, rewards_of
from jteamfp.numerics.indexing import spans
from jteamfp.seam.loop import Given


def with_next_shifts(given: Given, layout: Layout, state: State, version: int) -> State:
    """Return a state of this version of checkpoint, with Q held less the next version's shifts."""
    remaining = np.repeat(given.tables.remaining[:-1], layout.states)  # [stage game]
    q = list(state.settled.q)
    for team, settled_q in enumerate(q):
        if settled_q is None:
            continue
        tables, own = learnt_tables(given, layout, team)
        changes = tables.shift_changes
        assert changes is not None
        change = changes.version_1 if version == 1 else changes.version_2
        q[team] = settled_q + remaining[:, None, None] * change[None, own, None]
    return state._replace(settled=state.settled._replace(q=tuple(q)))


def without_penalties(given: Given, layout: Layout, state: State) -> State:
    """Return a state with no trace of penalised actions, which version 2 could hold."""
    if given.tables.masks is None:
        return state
    state = _without_forbidden_play(given.tables, layout, state)
    return _with_possible_q(given, layout, state)


def _without_forbidden_play(tables: Tables, layout: Layout, state: State) -> State:
    """Return a state whose beliefs and last actions are all of allowed play."""
    assert tables.masks is not None
    settled_beliefs = np.array(state.settled.beliefs)
    live_beliefs = np.array(state.live.beliefs)
    last = np.array(state.live.last)
    for team, span in enumerate(spans(layout.sizes)):
        allowed = np.tile(tables.masks.allowed[team], (layout.horizon, 1))
        beliefs = settled_beliefs[:, span] + live_beliefs[:, span]
        kept = np.where(allowed, beliefs.clip(min=0), 0)
        kept = np.where(kept.any(1, keepdims=True), kept, allowed)
        narrowed = kept / kept.sum(1, keepdims=True)

        is_changed = np.where(allowed, 0, beliefs).any(1)
        settled_beliefs[is_changed, span] = narrowed[is_changed]
        live_beliefs[is_changed, span] = 0

        is_allowed = allowed[np.arange(layout.stage_games), last[:, team]]
        last[:, team] = np.where(is_allowed, last[:, team], narrowed.argmax(1))
    return State(
        settled=state.settled._replace(beliefs=jnp.asarray(settled_beliefs)),
        live=state.live._replace(beliefs=jnp.asarray(live_beliefs), last=jnp.asarray(last)),
    )


def _with_possible_q(given: Given, layout: Layout, state: State) -> State:
    """Return a state whose Q is no larger than the allowed rewards can make it.

    A penalty that was once met has been averaged into the Q of earlier stages, where it would
    outlast any run. What is left after clipping is forgotten like any early error.
    """
    tables: Tables = given.tables
    settled_q = list(state.settled.q)
    live_q = list(state.live.q)
    for team, (base, delta) in enumerate(zip(settled_q, live_q)):
        at_start = first_q(given, layout, team)
        if at_start is None or base is None or delta is None:
            continue
        largest_reward = np.abs(rewards_of(given, layout, team).table).max() + tables.reward_noise
        bound = np.abs(at_start).max() + tables.remaining[0] * largest_reward
        q = base + delta
        is_possible = np.abs(q) <= bound
        settled_q[team] = jnp.where(is_possible, base, q.clip(-bound, bound))
        live_q[team] = jnp.where(is_possible, delta, 0)
    return State(
        settled=state.settled._replace(q=tuple(settled_q)),
        live=state.live._replace(q=tuple(live_q)),
    )
