"""The airport security game, repeated and with an alert level."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from jteamfp.catalog.building import duel
from jteamfp.forms.markov.game import MarkovGame
from jteamfp.forms.markov.given import check_markov_size
from jteamfp.forms.tables.factored import product
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import check_dense_size
from jteamfp.games.checks import MAX_JOINT, as_array, real_number, whole_number
from jteamfp.games.crowds import MAX_AGENTS, Crowd, Member, joint_actions
from jteamfp.games.labels import lined_up
from jteamfp.games.teams import as_plain_actions
from jteamfp.numerics.pytree import namespace
from jteamfp.numerics.types import AnyArray, Real

_MAX_PLAIN_INTRUDERS = 64  # far more than a table has room for, and few enough to list
_GATE_VALUES = {"calm": 1.0, "wary": 0.6, "lockdown": 0.2}  # at each alert level, lowest first


def airport(
    *,
    gates: int = 6,
    intruders: int = 3,
    guards: int = 1,
    cost: Real = 0.2,
    values: ArrayLike = 1.0,
    crowd: bool = False,
) -> TeamGame:
    """A security chief guards an airport's gates against a team of intruders.

    The chief guards up to `guards` gates, at `cost` each. Each intruder idles or attacks a gate. It
    wins the gate's value if the gate is open, and loses that if it is guarded. The chief's payoff
    is minus the intruders' sum, less the cost. With `crowd`, the intruders are a `Crowd`, so there
    can be many.

    `values` is one number, or one for each gate. A Series or a DataArray is lined up by its labels,
    which are "gate 1", "gate 2" and so on.

    >>> float(jt.solve(jt.catalog.airport()).values[0].round(6))
    -2.2
    """
    gates = whole_number(gates, "gates", 1, 4096)
    targets = gates + 1  # an intruder's actions: to idle, or to attack a gate
    team: tuple[Member, ...]
    if crowd:
        intruders = whole_number(intruders, "intruders", 1, MAX_AGENTS)
        team = (Crowd(agents=intruders, actions=targets),)
    else:
        intruders = whole_number(intruders, "intruders", 1, _MAX_PLAIN_INTRUDERS)
        team = (targets,) * intruders
    guards = whole_number(guards, "guards", 0, gates)
    posting_count = sum(math.comb(gates, posted) for posted in range(guards + 1))
    chief = (min(posting_count, MAX_JOINT + 1),)  # any count past the limit is refused alike
    check_dense_size((chief, team))

    gate_names = [f"gate {gate + 1}" for gate in range(gates)]
    gate_values = as_array(lined_up(values, [gate_names], "values"), "values")
    guard_cost = as_array(cost, "cost")
    if gate_values.shape not in ((), (gates,)) or guard_cost.shape != ():
        raise ValueError(
            f"values must be one number or one for each of the {gates} gates, and cost one number"
        )

    postings = _postings(gates, guards)
    guarded = np.zeros((len(postings), gates))
    for row, posting in enumerate(postings):
        guarded[row, list(posting)] = 1.0

    # What the chief wins from one intruder, as [posting, target]. Idling pays nothing.
    xp = namespace(gate_values, guard_cost)
    signs = np.where(guarded, 1.0, -1.0)
    from_attacks = signs * xp.broadcast_to(gate_values, (1, gates))
    from_one = xp.pad(from_attacks, ((0, 0), (1, 0)))
    if crowd:
        from_all = product(from_one, joint_actions(team).T)
    else:
        from_all = _summed_over_intruders(from_one, intruders)
    table = from_all - guard_cost * guarded.sum(axis=1, keepdims=True)

    intruder_names = [f"intruder {intruder + 1}" for intruder in range(intruders)]
    posting_names = [_posting_name(posting) for posting in postings]
    target_names = ["idle", *gate_names]
    return duel(
        (chief, team),
        table,
        team_names=["chief", "intruders"],
        agent_names=["chief", *intruder_names],
        action_names=[posting_names] + [target_names] * intruders,
    )


def _postings(gates: int, guards: int) -> list[tuple[int, ...]]:
    """Return the chief's actions: every set of at most `guards` gates, the smallest first."""
    postings: list[tuple[int, ...]] = []
    for posted in range(guards + 1):
        postings.extend(itertools.combinations(range(gates), posted))
    return postings


def _posting_name(posting: tuple[int, ...]) -> str:
    if not posting:
        return "rest"
    return "guard " + "+".join(str(gate + 1) for gate in posting)


def _summed_over_intruders(terms: AnyArray, intruders: int) -> AnyArray:
    """Return `[row, joint action]`: the sum of `terms[row, action]` over the intruders' actions.

    One intruder is added at a time, since a list of the joint actions would outweigh the table.
    """
    rows = len(terms)
    total = namespace(terms).zeros((rows, 1))
    for _ in range(intruders):
        total = total[:, :, None] + terms[:, None, :]
        total = total.reshape(rows, -1)
    return total


def airport_alert(
    *,
    gates: int = 2,
    intruders: int = 2,
    horizon: int | None = 5,
    discount: Real = 1.0,
    cost: Real = 0.2,
    escalation: Real = 0.9,
) -> MarkovGame:
    """An airport whose alert level moves with the attacks (Markov).

    The level is calm, wary or lockdown, at which a gate is worth 1, 0.6 and 0.2. With probability
    `escalation` times the share of intruders who attack, the level rises. Otherwise it falls half
    of the time.

    >>> jt.catalog.airport_alert().state_names
    ('calm', 'wary', 'lockdown')
    """
    escalation = real_number(escalation, "escalation", 1)
    stage_games = []
    for value in _GATE_VALUES.values():
        stage_games.append(airport(gates=gates, intruders=intruders, cost=cost, values=value))
    calm = stage_games[0]
    levels = len(stage_games)
    actions = as_plain_actions(calm.actions, "a MarkovGame")
    joint_sizes = check_markov_size(actions, levels)

    xp = namespace(stage_games, escalation)
    potentials = {}
    for teams in calm.potentials:
        potentials[teams] = xp.stack([game.potentials[teams] for game in stage_games])

    # These broadcast to [level, chief's action, intruders' joint action, next level].
    rise = escalation * _share_who_attack(actions[1]).reshape(1, 1, -1, 1)
    up = _moved_by(1, levels)
    same = _moved_by(0, levels)
    down = _moved_by(-1, levels)
    transitions = rise * up + (1 - rise) * (same + down) / 2

    return MarkovGame.from_potentials(
        actions,
        potentials,
        transitions=xp.broadcast_to(transitions, (levels, *joint_sizes, levels)),
        initial=[1, 0, 0],
        horizon=horizon,
        discount=discount,
        state_names=list(_GATE_VALUES),
        team_names=calm.team_names,
        agent_names=calm.agent_names,
        action_names=calm.action_names,
    )


def _share_who_attack(team: tuple[int, ...]) -> AnyArray:
    """Return, for each joint action of the intruders, the share of them who don't idle."""
    attacks = np.ones((1, team[0]))
    attacks[0, 0] = 0.0
    (attackers,) = _summed_over_intruders(attacks, len(team))
    return attackers / len(team)


def _moved_by(change: int, levels: int) -> np.ndarray:
    """Return `[level, 1, 1, next level]`: a sure change of level, which stops at either end."""
    next_levels = np.clip(np.arange(levels) + change, 0, levels - 1)
    return np.eye(levels)[next_levels].reshape(levels, 1, 1, levels)
