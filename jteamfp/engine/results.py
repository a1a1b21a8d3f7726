"""What `rollout` returns."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import GetAttrKey
from jax.typing import ArrayLike

from jteamfp.numerics.indexing import spans


class _Unpacked(NamedTuple):
    """The attributes that a `Rollout` unpacks to. A ninth would break programs that unpack it."""

    steps: Array
    tng: Array
    team_tng: Array
    tng_lower: Array
    tng_upper: Array
    strategies: tuple[Array, ...]
    beliefs: tuple[Array, ...] | None
    payoffs: Array | None


class Rollout(_Unpacked):
    """One trial, as a named tuple of its first eight attributes.

    The paths have one entry for each of `steps`.

    Attributes:
        steps: the recorded steps.
        tng: the Team-Nash gap, summed over teams; NaN where a network's gap has only bounds.
        team_tng: each team's gap, `[step, team]`.
        tng_lower, tng_upper: bounds on `tng`, which equal it where it is exact.
        strategies: the final beliefs, with one array for each team.
        beliefs: the path of the beliefs, with one array for each team, if it was recorded.
        payoffs: each team's expected potential, `[step, team]`, if it was recorded.
        played: every step's joint actions, `[time, team]`, if they were recorded. In a Markov game
            it is `[time, stage, team]`. In a network it holds each agent's action, `[time, agent]`.
        visited: with `played`, a Markov game's states, `[time, stage]`.
        measures: if `Record` has measures, a dict of their variables, named as in a result.

    >>> key, record = jax.random.key(0), jt.Record(steps=[10, 100], actions=True)
    >>> run = jt.rollout(key, jt.catalog.oneill(), jt.TeamFP(), steps=100, record=record)
    >>> run.steps.tolist(), run.team_tng.shape, run.played.shape
    ([10, 100], (2, 2), (100, 2))
    """

    # These live in the instance's dictionary, outside the tuple.
    played: Array | None = None
    visited: Array | None = None
    measures: dict[str, Array] | None = None

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override]
        extras = {}
        for name, value in vars(self).items():
            extras[name] = changes.pop(name, value)
        changed = super()._replace(**changes)
        vars(changed).update(extras)
        return changed


def as_rollout(
    marks: ArrayLike,
    widths: Sequence[int],
    final: Array,
    records: Mapping[str, Array],
    actions: Mapping[str, Array] | None = None,
    measures: dict[str, Array] | None = None,
) -> Rollout:
    """Return a trial's arrays under their public names.

    Args:
        marks: the recorded steps.
        widths: the length of each team's part of the beliefs.
        final: all teams' final beliefs, end to end.
        records: what was recorded at the marks.
        actions: "played" and "visited", where they were recorded.
        measures: the variables of the user's measures, if there are any.
    """

    def by_team(beliefs: Array) -> tuple[Array, ...]:
        return tuple(beliefs[..., span] for span in spans(widths))

    gaps = records["team_tng"]
    path = None
    if "beliefs" in records:
        path = by_team(records["beliefs"])
    run = Rollout(
        steps=jnp.asarray(marks),
        tng=gaps.sum(-1),
        team_tng=gaps,
        tng_lower=records.get("team_tng_lower", gaps).sum(-1),
        tng_upper=records.get("team_tng_upper", gaps).sum(-1),
        strategies=by_team(final),
        beliefs=path,
        payoffs=records.get("payoff"),
    )
    vars(run).update(actions or {})
    if measures:
        run.measures = measures
    return run


def _flatten(run: Rollout) -> tuple[list[tuple[GetAttrKey, object]], tuple[str, ...]]:
    extra_names = tuple(sorted(vars(run)))
    children = []
    for name in run._fields + extra_names:
        children.append((GetAttrKey(name), getattr(run, name)))
    return children, extra_names


def _unflatten(extra_names: tuple[str, ...], children: Iterable[Any]) -> Rollout:
    values = list(children)
    count = len(Rollout._fields)
    run = Rollout(*values[:count])
    vars(run).update(zip(extra_names, values[count:]))
    return run


jax.tree_util.register_pytree_with_keys(Rollout, _flatten, _unflatten)
