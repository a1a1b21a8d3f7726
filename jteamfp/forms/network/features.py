"""The features of a team in a network: one for each cell, which is 1 if the team plays it."""

import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.forms.network import elimination, local_gap
from jteamfp.forms.network.junction import JunctionTree
from jteamfp.forms.network.network import Network
from jteamfp.forms.network.wiring import Wiring
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.features import Features

MAX_LISTED = 2**18  # the joint actions of a team whose payoffs a verdict still lists


@dataclass(frozen=True, eq=False)
class ScopeFeatures(Features):
    """The one-hot vectors of the cells that a team's scopes play, end to end.

    Their mean is the team's local beliefs. Best responses are found by variable elimination, so
    they need no list of joint actions.

    Attributes:
        network: the game. Its tables aren't read, only its wiring and its forbidden actions.
    """

    network: Network

    @property
    def wiring(self) -> Wiring:
        """The wiring of the whole network."""
        return self.network.wiring

    @property
    def cells(self) -> slice:
        """Where this team's features lie among the cells of all the teams."""
        return self.wiring.team_cells[self.team.index]

    @property
    def width(self) -> int:
        return self.cells.stop - self.cells.start

    def of(self, choices: Array) -> Array:
        everyone = jnp.zeros(len(self.wiring.counts), jnp.int32).at[self._agents].set(choices)
        played = local_gap.cells_played(local_gap.graph(self.wiring), everyone)
        cells = np.arange(self.cells.start, self.cells.stop)
        return (played[self.wiring.scope_of[cells]] == cells).astype(float)

    def best_response(self, prices: np.ndarray) -> np.ndarray:
        """Return `[agent]`: the best joint action. A team that is too wide is refused."""
        choices = self._tree.best_response(np.asarray(self._among_all_cells(prices)))
        return choices[self._agents].astype(np.int32)

    def best_potential(self, prices: AnyArray) -> Real:
        """Return the largest potential, or an upper bound on it for a team that is too wide."""
        program = elimination.plan(self.wiring).program
        program = jax.tree.map(jnp.asarray, program)
        return elimination.run(program, jnp.asarray(self._among_all_cells(prices)))[self.team.index]

    def belief_in(self, law: AnyArray) -> AnyArray:
        agents = self.wiring.team_agents[self.team.index]
        trials = law.shape[:-1]
        by_agent = law.reshape(*trials, *self.team.actions)
        marginals = []
        for number in self._scopes:
            scope = self.wiring.scopes[number].agents
            axes = enumerate(agents, start=len(trials))
            outside = tuple(axis for axis, agent in axes if agent not in scope)
            marginals.append(by_agent.sum(outside).reshape(*trials, -1))
        return namespace(law).concatenate(marginals, axis=-1)

    @functools.cached_property
    def basis(self) -> AnyArray:
        basis = np.zeros((self.team.size, self.width))
        joint_actions = np.arange(self.team.size)
        for scope in self._scopes:
            basis[joint_actions, self._features_of_joint(scope)] = 1
        return basis

    def potentials(self, prices: AnyArray) -> AnyArray:
        first, *others = self._scopes
        potentials = prices[..., self._features_of_joint(first)]
        for scope in others:
            potentials = potentials + prices[..., self._features_of_joint(scope)]
        return potentials

    def masked(self, potentials: AnyArray) -> AnyArray:
        if not self.network.forbids_any(self.team.index):
            return potentials
        allowed = self.network.allowed_joint_actions(self.team.index)
        return namespace(potentials).where(allowed, potentials, -np.inf)

    def scope_totals(self, weights: AnyArray) -> AnyArray:
        """Return `[feature]`: for each cell, the sum of `weights` over all cells of its scope."""
        scope_of = self.wiring.scope_of[self.cells] - self._scopes.start
        if is_traced(weights):
            return jax.ops.segment_sum(weights, scope_of, len(self._scopes))[scope_of]
        return np.bincount(scope_of, weights)[scope_of]

    @property
    def _agents(self) -> slice:
        agents = self.wiring.team_agents[self.team.index]
        return slice(agents.start, agents.stop)

    @property
    def _scopes(self) -> range:
        return self.wiring.team_scopes[self.team.index]

    @functools.cached_property
    def _tree(self) -> JunctionTree:
        return JunctionTree(self.wiring, teams=[self.team.index])

    def _features_of_joint(self, scope: int) -> np.ndarray:
        """Return `[joint action]`: which of a scope's features is 1."""
        return self.wiring.cells_of_joint(scope) - self.cells.start

    def _among_all_cells(self, prices: AnyArray) -> AnyArray:
        """Return `[cell]`: these prices, with 0 for other teams and -inf at forbidden cells."""
        xp = namespace(prices)
        padded = xp.pad(prices, (self.cells.start, self.wiring.cell_count - self.cells.stop))
        return xp.where(self.network.allowed_cells(), padded, -np.inf)
