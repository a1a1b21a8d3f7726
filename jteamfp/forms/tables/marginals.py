"""Each agent's payoffs if all other agents played their empirical marginals independently.

Smooth fictitious play answers these. Where a game has masks, the independent play is taken given
that it is allowed.
"""

from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from jteamfp.forms.tables.masks import Masks
from jteamfp.forms.tables.running_payoffs import RunningPayoffs, Tables
from jteamfp.games.crowds import joint_marginals
from jteamfp.games.teams import product_strategy
from jteamfp.learning.units import Team
from jteamfp.numerics.types import AnyArray


def payoffs_against_marginals(
    teams: Sequence[Team],
    running: RunningPayoffs,
    tables: Tables,
    beliefs: Sequence[Array],
    team: int,
) -> Array:
    """Return `[agent, choice]`: the payoff of each action of each of a team's agents.

    It is 0 past an agent's last action, and for an action that has no chance of being allowed.
    """
    marginals = [_marginals(belief, shape) for belief, shape in zip(beliefs, teams)]
    independent = [product_strategy(rows) for rows in marginals]
    if tables.masks is not None:
        independent = _given_allowed(independent, tables.masks, beliefs)
    sums = running.summed(tables, jnp.concatenate(independent))
    payoffs = running.payoffs(tables, sums, team)
    if tables.masks is None:
        return _averaged_over_teammates(payoffs, marginals[team])

    allowed = tables.masks.allowed[team]
    earned = _averaged_over_teammates(jnp.where(allowed, payoffs, 0), marginals[team])
    chances = _averaged_over_teammates(jnp.asarray(allowed, payoffs.dtype), marginals[team])
    return earned / jnp.where(chances > 0, chances, 1)


def _marginals(belief: Array, team: Team) -> list[AnyArray]:
    """Return each agent's empirical marginal."""
    if team.numbering.by_counts:
        raise ValueError(
            "SmoothFP needs each agent's own record of play, which a Crowd doesn't keep; list the "
            "agents one by one, or use another baseline, such as jt.MultiplicativeWeights"
        )
    return joint_marginals(belief, team.actions)


def _given_allowed(
    strategies: Sequence[AnyArray], masks: Masks, beliefs: Sequence[Array]
) -> list[AnyArray]:
    """Return each strategy given that play is allowed, or the belief if it has no such chance."""
    narrowed: list[AnyArray] = []
    for strategy, allowed, belief in zip(strategies, masks.allowed, beliefs):
        kept = jnp.where(allowed, strategy, 0)
        chance = kept.sum()
        narrowed.append(jnp.where(chance > 0, kept / chance, belief))
    return narrowed


def _averaged_over_teammates(values: Array, marginals: Sequence[AnyArray]) -> Array:
    """Return `[agent, choice]`: the mean of `values[joint action]` over the agent's teammates."""
    width = max(len(marginal) for marginal in marginals)
    rows = []
    for agent, marginal in enumerate(marginals):
        # The agents before this one have already been averaged out of `values`.
        table = values.reshape(len(marginal), -1)
        later_agents = product_strategy([jnp.ones(1, jnp.float32), *marginals[agent + 1 :]])
        row = (table * later_agents[None, :]).sum(1)
        rows.append(jnp.pad(row, (0, width - len(marginal))))
        values = (table * marginal[:, None]).sum(0)
    return jnp.stack(rows)
