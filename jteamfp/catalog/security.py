"""The airport security game, repeated and with an alert level."""

import itertools
import math

import numpy as np

from jteamfp.catalog.known import duel
from jteamfp.forms.markov.game import MarkovGame, check_markov_size
from jteamfp.forms.tables.factored import product
from jteamfp.forms.tables.game import TeamGame, check_dense_size
from jteamfp.games.checks import MAX_JOINT, as_array, real_number, whole_number
from jteamfp.games.crowds import MAX_AGENTS, Crowd, joint_actions
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import Numbers, Scalar


def airport(
    *,
    gates: int = 6,
    intruders: int = 3,
    guards: int = 1,
    cost: Scalar = 0.2,
    values: Numbers = 1.0,
    crowd: bool = False,
) -> TeamGame:
    """A security chief guards an airport's gates against a team of intruders.

    The chief guards up to `guards` gates at `cost` each. Each intruder idles or attacks a gate, winning its
    value if it is open and losing that if it is guarded. `values` is one number, or one a gate. The chief's
    payoff is minus the intruders' sum, less the cost. With `crowd`, the intruders are a `Crowd`, so there can be many.

    >>> float(jt.solve(jt.catalog.airport()).values[0].round(6))
    -2.2
    """
    gates, intruders = (
        whole_number(gates, "gates", 1, 4096),
        whole_number(intruders, "intruders", 1, MAX_AGENTS if crowd else 64),
    )
    guards = whole_number(guards, "guards", 0, gates)
    choices = sum(math.comb(gates, n) for n in range(guards + 1))
    team = (Crowd(agents=intruders, actions=gates + 1),) if crowd else (gates + 1,) * intruders
    actions = ((min(choices, MAX_JOINT + 1),), team)
    check_dense_size(actions)
    values, cost = as_array(values, "values"), as_array(cost, "cost")
    if values.shape not in ((), (gates,)) or cost.shape:
        raise ValueError(
            f"values must be one number or one for each of the {gates} gates, and cost one number"
        )
    posts = [post for n in range(guards + 1) for post in itertools.combinations(range(gates), n)]
    guarded = np.array([[gate in post for gate in range(gates)] for post in posts], float)
    xp = namespace(values, cost)
    outcome = xp.pad(
        (2 * guarded - 1) * xp.broadcast_to(values, (gates,))[None, :], ((0, 0), (1, 0))
    )
    rows = joint_actions(team).T
    table = (
        product(outcome, rows) if crowd else sum(outcome[:, target] for target in rows)
    ) - cost * guarded.sum(1, keepdims=True)
    chief = [
        "guard " + "+".join(str(gate + 1) for gate in post) if post else "rest" for post in posts
    ]
    return duel(
        actions,
        table,
        team_names=["chief", "intruders"],
        agent_names=["chief", *(f"intruder {i + 1}" for i in range(intruders))],
        action_names=[
            chief,
            *[["idle", *(f"gate {gate + 1}" for gate in range(gates))]] * intruders,
        ],
    )


def airport_alert(
    *,
    gates: int = 2,
    intruders: int = 2,
    horizon: int = 5,
    cost: Scalar = 0.2,
    escalation: Scalar = 0.9,
) -> MarkovGame:
    """An airport whose alert level moves with the attacks (Markov).

    The level is calm, wary or lockdown, at which a gate is worth 1, 0.6 and 0.2. With probability `escalation`
    times the share of intruders who attack, the level rises. Otherwise it falls half of the time.

    >>> jt.catalog.airport_alert().state_names
    ('calm', 'wary', 'lockdown')
    """
    escalation = real_number(escalation, "escalation", 1)
    levels = [
        airport(gates=gates, intruders=intruders, cost=cost, values=value)
        for value in (1.0, 0.6, 0.2)
    ]
    actions, xp = levels[0].actions, namespace(levels, escalation)
    sizes = check_markov_size(actions, 3)
    rise = escalation * (np.indices(actions[1]) > 0).mean(0).reshape(1, 1, -1, 1)
    up, same, down = (
        np.eye(3)[np.clip(np.arange(3) + move, 0, 2)][:, None, None, :] for move in (1, 0, -1)
    )
    return MarkovGame.from_potentials(
        actions,
        {
            key: xp.stack([level.potentials[key] for level in levels])
            for key in levels[0].potentials
        },
        transitions=xp.broadcast_to(rise * up + (1 - rise) * (same + down) / 2, (3, *sizes, 3)),
        initial=[1, 0, 0],
        horizon=horizon,
        state_names=["calm", "wary", "lockdown"],
        **levels[0]._names(),
    )
