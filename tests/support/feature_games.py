"""Games of features, and their tables written out by hand."""

import functools
import itertools

import jax.numpy as jnp
import numpy as np

import jteamfp as jt

ACTIONS = [[2, 3], [2, 2, 2]]


def waves(frequency, actions, xp=jnp):
    """Three features that are no sum over the agents. With `xp=np` it is plain NumPy."""
    phase = frequency * (actions * xp.arange(1, len(actions) + 1)).sum()
    return xp.stack([xp.sin(phase), xp.cos(phase), actions.max() / 2])


def prices(seed=0):
    random = np.random.default_rng(seed)
    table = random.uniform(-0.5, 0.5, (3, 3))
    return {(0, 1): table, (1, 0): -table.T}


def of_waves(potentials, frequency=1.0, actions=ACTIONS, **options):
    features = [functools.partial(waves, frequency)] * len(actions)
    return jt.FeatureGame.from_potentials(actions, potentials, features=features, **options)


def small(seed=0):
    """Both its tables and its functions change with the seed."""
    return of_waves(prices(seed), frequency=1.0 + seed)


def bases(frequency=1.0, actions=ACTIONS, xp=np):
    """Return `[joint action, feature]` for each team."""
    found = []
    for team in actions:
        joint_actions = itertools.product(*map(range, team))
        found.append(xp.stack([waves(frequency, np.array(row), xp) for row in joint_actions]))
    return found


def written_out(potentials, frequency=1.0, actions=ACTIONS, xp=np):
    """Return the `TeamGame` that `of_waves` stands for."""
    rows = bases(frequency, actions, xp)
    tables = {}
    for teams, table in potentials.items():
        tables[teams] = rows[teams[0]] @ table
        if len(teams) == 2:
            tables[teams] = tables[teams] @ rows[teams[1]].T
    return jt.TeamGame.from_potentials(actions, tables)


def switched_on(actions):
    return actions == 1


def switch_on_what_pays(prices):
    return (prices > 0).astype(int)


def switches(function=switched_on, *, exact=False):
    """Thirty agents, too many to list, play matching pennies pair by pair against thirty."""
    stakes = np.diag(np.linspace(1, 2, 30))
    potentials = {(0, 1): 4 * stakes, (0,): -2 * stakes.sum(1)}
    potentials |= {(1, 0): -4 * stakes, (1,): stakes.sum(1)}
    return jt.FeatureGame.from_potentials(
        [[2] * 30] * 2,
        potentials,
        features=[function, switched_on],
        best_responses=[switch_on_what_pays if exact else None, switch_on_what_pays],
    )
