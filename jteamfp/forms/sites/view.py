"""A team's view of a site game, in which an agent's payoffs cost one read for each site."""

from typing import NamedTuple, NoReturn

import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.sites.state import Context, Live, Tables, block_mass, rows_at
from jteamfp.learning.team_view import TeamView
from jteamfp.learning.units import Team, Units
from jteamfp.numerics.indexing import at, spans
from jteamfp.numerics.types import Integer


class Step(NamedTuple):
    """A move in which one agent goes from a site to another, or to the same."""

    agent: Array
    origin: Array
    target: Array


class SiteView(TeamView):
    """A view whose move is a `Step`, or the vector of all the agents' sites.

    An agent's payoff for a site is the gain of joining it, once the agent has left its own.
    """

    def __init__(self, team: Team, context: Context, live: Live, step: Array) -> None:
        self.team_shape = team
        self.scale = context.tally.total + live.weight
        self._step = step
        self._context = context
        self._live = live
        self._tables: Tables = context.given.tables
        self._placement = live.placements[team.index]
        self._size = len(team.actions)
        self._agents = jnp.arange(self._size, dtype=jnp.int32)
        self._sites = np.arange(team.actions[0], dtype=np.int32)
        self._levels = [len(tails) // len(self._sites) + 1 for tails in live.tails]

    # What was played

    @property
    def choices(self) -> Array:
        return self._placement.site_of(self._agents)

    def choice_of(self, agent: Array) -> Array:
        return self._placement.site_of(agent)

    @property
    def reward(self) -> Array:
        centred = self._tables.centred
        total = jnp.float32(0)
        for (team, *others), table in centred.tables.items():
            if team != self.team:
                continue
            paid = rows_at(table, self._placement.loads)
            offsets = centred.offsets[team, *others]
            for other in others:
                paid = rows_at(paid, self._live.placements[other].loads)
                offsets = rows_at(offsets, self._live.placements[other].loads)
            total += paid.sum() + offsets.sum()
        return total

    @property
    def beliefs(self) -> tuple[Array, ...]:
        """For each team, `[site, count]`: the belief that the site holds so many of its agents."""
        recent = block_mass(self._live)
        mass = self._context.tally.mass.reshape(recent.shape) + recent
        return tuple(mass[:, span] * (1 / self.scale) for span in spans(self._levels))

    @property
    def last(self) -> NoReturn:
        raise _no_joint_actions("action and view.last", "choices")

    @property
    def payoffs(self) -> NoReturn:
        raise _no_joint_actions("payoffs", "alternatives")

    # What each site would pay

    def _last_gains(self, sites: Integer, loads: Array) -> Array:
        """Return the gains at these sites and own loads, against the other teams' last loads."""
        total = jnp.zeros(loads.shape, jnp.float32)
        for (team, *others), table in self._tables.gains.items():
            if team != self.team:
                continue
            rows = sites
            for other in others:
                other_loads = self._live.placements[other].loads
                if sites is not self._sites:
                    other_loads = at(other_loads, sites)
                rows = sites * self._levels[other] + other_loads
            total += at(table, rows * self._size + loads)
        return total

    def _gains(self, sites: Integer, loads: Array) -> Array:
        """Return the gains at these sites and own loads under the beliefs, times `scale`."""
        places = sites * self._size + loads
        earlier = at(self._context.earlier_gains[self.team], places)
        correction = at(self._live.gains[self.team], places)
        return earlier + (correction + self._live.weight * self._last_gains(sites, loads))

    def alternatives_of(self, units: Units, unit: Array) -> tuple[Array, None]:
        is_own_site = self._sites == self.choice_of(unit)
        return self._gains(self._sites, self._placement.loads - is_own_site), None

    def gain_from(self, agent: Array, action: Array) -> Array:
        origin = self.choice_of(agent)
        loads = self._placement.loads
        of_staying = self._gains(origin, at(loads, origin) - 1)
        of_going = self._gains(action, at(loads, action) - (action == origin))
        return of_going - of_staying

    def all_alternatives(self, revising: Array) -> Array:
        of_staying, of_joining = [self._gains(self._sites, loads) for loads in self._loads_met()]
        return self._by_agent(of_staying, of_joining)

    def _realised(self) -> Array:
        of_staying, of_joining = [self._last_gains(self._sites, one) for one in self._loads_met()]
        return self._by_agent(of_staying, of_joining)

    def _loads_met(self) -> tuple[Array, Array]:
        """Return `[site]` twice: the teammates there of an agent who stays, and of a newcomer."""
        loads = self._placement.loads
        return jnp.maximum(loads - 1, 0), jnp.minimum(loads, self._size - 1)

    def _by_agent(self, of_staying: Array, of_joining: Array) -> Array:
        """Return `[agent, site]`: `of_staying` at each agent's own site, and else `of_joining`."""
        is_own_site = self.choices[:, None] == self._sites[None, :]
        return jnp.where(is_own_site, of_staying[None, :], of_joining[None, :])

    def against_marginals(self) -> NoReturn:
        raise ValueError(
            "SmoothFP needs each agent's own past play, which a Crowd doesn't keep; use another "
            "baseline, such as jt.MultiplicativeWeights"
        )

    # Moves

    def choose(self, units: Units, unit: Array, choice: Array) -> Step:
        return self.move_to(unit, choice)

    def move_to(self, agent: Array, action: Array) -> Step:
        return Step(agent=agent, origin=self.choice_of(agent), target=action)

    def choose_all(self, choices: Array, revising: Array | None = None) -> Array:
        if revising is None:
            return choices
        return jnp.where(revising, choices, self.choices)

    def as_action(self, move: Step | Array) -> Array:
        if isinstance(move, Step):
            return jnp.where(self._agents == move.agent, move.target, self.choices)
        return move


def _no_joint_actions(name: str, instead: str) -> ValueError:
    return ValueError(
        f"a site game never numbers its joint actions, so a rule can't read view.{name}; read "
        f"view.{instead} and return each agent's site, or convert a small game with "
        "game.to_team_game()"
    )
