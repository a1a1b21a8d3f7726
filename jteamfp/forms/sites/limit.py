"""Where Team-FP rests in a site game: each team's loads have the long-run law of its prices.

That law gives an allocation the weight exp(potential / tau), times the number of ways in which the
agents can make it. Both are products over the sites, so it is a `Law`. The search is that of
`numerics/continuation.py`, with a logit for each site and load.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jteamfp.forms.sites.allocations import Law, product
from jteamfp.forms.sites.balance import may_leak
from jteamfp.forms.sites.covariance import covariance, likely
from jteamfp.forms.sites.prices import Potentials, against, prices_from
from jteamfp.games.checks import check_size
from jteamfp.numerics import continuation, host_newton, newton
from jteamfp.numerics.arc_length import Path, affordable_iterations
from jteamfp.numerics.continuation import UNLIKELY, Equations, LinearSolver
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.newton import Player
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam.features import weighted_sum

MAX_UNKNOWNS = 6000  # of the linear system, whose matrix then takes 288 MB

# A load is left out of Newton's matrix if it can move no logit by more than about this.
_NEGLIGIBLE_PULL = 1e-5


class Responders(NamedTuple):
    """Teams that each play the `Law` whose log weights are `prior + prices / tau`.

    Attributes:
        tables: what sets their prices. A team may have a table against itself.
        priors: `[site, count]` for each team.
        taus: each team's temperature.
    """

    tables: Potentials
    priors: Sequence[AnyArray]
    taus: Sequence[Real]


class SiteEquations(Equations[Player]):
    """The equations of a rest point. A team's unknowns are its prices, `[site, count]`, flat."""

    def __init__(self, responders: Responders) -> None:
        self._responders = responders
        self._xp = namespace(responders)
        self.backend = host_newton.System.backend
        if is_traced(responders):
            self.backend = newton.BACKEND
        self._shapes = [prior.shape for prior in responders.priors]
        self._latest: tuple[AnyArray | None, list[Law]] = (None, [])

        players = []
        for team, prior in enumerate(responders.priors):
            law: Callable[..., Any] = functools.partial(self._marginals, team)  # NumPy's or JAX's
            players.append(Player(law=law, unknowns=prior.size))
        coldest = functools.reduce(self._xp.minimum, responders.taus)
        super().__init__(players, self.backend.stop_gradient(coldest))

    @functools.cached_property
    def spread(self) -> Real:
        """The largest entry, in size, of any table."""
        sizes = []
        for table in self._responders.tables.values():
            sizes += [table.max(), -table.min()]
        return self.backend.largest([self._xp.zeros(()), *sizes])

    def _law(self, team: int, prices: AnyArray) -> Law:
        logits = prices.reshape(self._shapes[team]) / self._responders.taus[team]
        return Law.of(self._responders.priors[team] + logits)

    def _marginals(self, team: int, prices: AnyArray) -> AnyArray:
        return self._law(team, prices).marginals

    def laws(self, logits: AnyArray) -> list[Law]:
        """Return each team's law at these logits. One iteration asks several times."""
        if self._latest[0] is not logits:
            by_team = enumerate(self.by_team(logits))
            self._latest = (logits, [self._law(team, own * self.unit) for team, own in by_team])
        return self._latest[1]

    def respond(self, logits: AnyArray) -> list[AnyArray]:
        return [law.marginals for law in self.laws(logits)]

    def unknowns_against(self, strategies: Sequence[AnyArray]) -> list[AnyArray]:
        return [prices.ravel() for prices in prices_from(self._responders.tables, strategies)]

    def levelled(self, unknowns: Sequence[AnyArray]) -> list[AnyArray]:
        return list(unknowns)  # the tables are centred

    def weighed(self, change: AnyArray, logits: AnyArray) -> list[AnyArray]:
        """Return each team's change in its logits, relative to that at a site's likeliest load."""
        xp = self._xp
        weighed = []
        for law, own in zip(self.laws(logits), self.by_team(change)):
            logs = law.log_marginals
            changes = own.reshape(logs.shape)
            at_likeliest = xp.take_along_axis(changes, logs.argmax(axis=1)[:, None], axis=1)
            leniency = 1 + (logs.max(axis=1, keepdims=True) - logs) / UNLIKELY
            weighed.append(((changes - at_likeliest) / leniency).ravel())
        return weighed

    def residual(self, strategies: Sequence[AnyArray]) -> Real:
        """Return the largest L1 distance, at any site, from a team's play to its response."""
        distances = []
        for team, prices in enumerate(self.unknowns_against(strategies)):
            differences = self._marginals(team, prices) - strategies[team]
            distances.append(self._xp.abs(differences).sum(axis=1).max())
        return self.backend.largest(distances)

    def linearised(self, logits: AnyArray, sharpness: Real) -> tuple[AnyArray, LinearSolver]:
        return self.error(logits, sharpness), self._system_at(logits, sharpness).solve

    def linearised_with_sign(
        self, logits: AnyArray, sharpness: Real
    ) -> tuple[AnyArray, LinearSolver, Real]:
        system = self._system_at(logits, sharpness)
        sign, _ = self._xp.linalg.slogdet(system.matrix)
        return self.error(logits, sharpness), system.solve, sign

    def _system_at(self, logits: AnyArray, sharpness: Real) -> "_LinearSystem":
        """Return Newton's system, `x - sharpness * tables @ covariance @ x / tau = side`.

        Only likely loads have any covariance. So the system is solved among those, and the other
        logits follow.
        """
        negligible = 0.0
        if self._xp is np:
            negligible = _NEGLIGIBLE_PULL / (1 + float(sharpness * self.spread / self.unit))
        laws = self.laws(logits)
        loads = [likely(law.log_marginals, negligible) for law in laws]
        check_size(
            sum(own.size for own in loads),
            "each side of Newton's linear system",
            "use fewer sites or agents, or simulate the game",
            MAX_UNKNOWNS,
        )
        slopes = []
        for law, own, tau in zip(laws, loads, self._responders.taus):
            slopes.append(covariance(law, own, negligible) * (sharpness / tau))
        return _LinearSystem(self._responders.tables, self._shapes, loads, slopes)


class _LinearSystem:
    """The equations `x - tables @ slopes @ x = side`, in all the teams' logits end to end.

    Args:
        tables: as in `Responders`.
        shapes: the shape of each team's logits.
        loads: `[site, rank]` for each team: its likely loads.
        slopes: for each team, how the chance of each of those moves with the logit of each.

    Attributes:
        matrix: that of the equations among the likely loads. Its determinant is the whole one's.
    """

    def __init__(
        self,
        tables: Potentials,
        shapes: Sequence[tuple[int, ...]],
        loads: Sequence[np.ndarray],
        slopes: Sequence[AnyArray],
    ) -> None:
        self._xp = namespace(tables, slopes)
        self._join: Callable[..., AnyArray] = np.concatenate
        if self._xp is not np:
            self._join = newton.BACKEND.join
        self._loads = loads
        self._slopes = slopes
        self._parts = spans([sites * levels for sites, levels in shapes])
        self._likely_parts = spans([own.size for own in loads])
        self._sites = np.arange(len(loads[0]))[:, None]

        # Where the likely loads lie among all the logits.
        places = []
        for part, (_, levels), own in zip(self._parts, shapes, loads):
            places.append((part.start + self._sites * levels + own).ravel())
        self._places = np.concatenate(places)

        # Each pair's table at the other team's likely loads: `[site, own load, rank]`.
        self._columns = {}
        for teams, table in tables.items():
            if len(teams) == 2:
                self._columns[teams] = self._xp.take_along_axis(table, loads[teams[1]][:, None], 2)
        self.matrix = self._matrix()

    def _pull(self, team: int, other: int) -> AnyArray:
        """Return how the likely logits that a team earns move with another team's."""
        shape = (self._loads[team].size, self._loads[other].size)
        slope = self._slopes[other]
        if (team, other) not in self._columns:
            return self._xp.zeros(shape, slope.dtype)
        table = self._columns[team, other][self._sites, self._loads[team]]
        return product(table, slope.reshape(len(table), -1, len(slope))).reshape(shape)

    def _matrix(self) -> AnyArray:
        teams = range(len(self._loads))
        rows = []
        for team in teams:
            rows.append(self._join([self._pull(team, other) for other in teams], 1))
        pull = self._join(rows, 0)
        return self._xp.eye(len(pull), dtype=pull.dtype) - pull

    def solve(self, sides: Sequence[AnyArray]) -> list[AnyArray]:
        """Return the solution for each of `sides`."""
        columns = self._join([side[:, None] for side in sides], 1)
        try:
            at_likely = self._xp.linalg.solve(self.matrix, columns[self._places])
        except np.linalg.LinAlgError:
            return [side * np.nan for side in sides]
        return [self._completed(side, at_likely[:, column]) for column, side in enumerate(sides)]

    def _completed(self, side: AnyArray, at_likely: AnyArray) -> AnyArray:
        """Return a whole solution, given its entries at the likely loads."""
        moves = []
        for slope, part, loads in zip(self._slopes, self._likely_parts, self._loads):
            moves.append(weighted_sum(slope, at_likely[part]).reshape(loads.shape))
        solutions = [side[part] for part in self._parts]
        for (team, other), table in self._columns.items():
            solutions[team] = solutions[team] + against(table, moves[other]).ravel()
        return self._join(solutions, 0)


def search(equations: SiteEquations, may_bend: bool | AnyArray = False) -> AnyArray:
    """Return the logits at the rest point, or those of the last point that the search reached.

    If there may be several rest points, the principal branch is first followed by arc length.
    """
    xp = equations.backend.xp
    no_logits = xp.zeros(equations.count) * equations.unit  # traced, if the equations are
    blind = equations.earned(equations.respond(no_logits))
    is_going = functools.partial(continuation.is_going, equations)
    improve = functools.partial(continuation.improve, equations)

    with np.errstate(all="ignore"):  # a stage that overflows fails, and is tried again
        state = continuation.begin(equations, blind, equations.spread)
        if xp is np:
            if may_bend:
                faint = equations.unit / equations.spread
                path = Path(no_logits, faint, affordable_iterations(equations))
                reached = host_newton.Tracer(equations, path).finish().anchor
                if reached.sharpness > 0:
                    state = continuation.taken_up(state, reached)
            while is_going(state):
                state = improve(state)
        else:
            if may_bend is not False:
                spread = jnp.asarray(equations.spread)
                state = newton.along_the_branch(equations, state, spread, jnp.asarray(may_bend))
            state = lax.while_loop(is_going, improve, state)
    return xp.where(state.is_done, state.now.logits, state.anchor.logits)


def rest_point(responders: Responders) -> tuple[list[AnyArray], AnyArray]:
    """Return each team's marginals at the rest point of the principal branch, and the residual.

    It works under jit, vmap and grad, with implicit derivatives of any order.
    """
    may_bend = is_traced(responders.tables) or bool(may_leak(responders.tables))
    if is_traced(responders):
        return _compiled_rest_point(responders, may_bend)
    return _found_by(functools.partial(search, may_bend=may_bend), responders)


def _found_by(
    find: Callable[[SiteEquations], AnyArray], responders: Responders
) -> tuple[list[AnyArray], AnyArray]:
    """Return the marginals at the logits that `find` gives, and the residual there."""
    equations = SiteEquations(responders)
    if any(len(teams) == 2 for teams in responders.tables):
        logits = find(equations)
    else:  # no prices depend on play, which is then read only for its shape
        logits = equations.earned(responders.priors)
    strategies = equations.respond(logits)
    residual = equations.backend.xp.asarray(equations.residual(strategies))
    return strategies, equations.backend.stop_gradient(residual)


@functools.partial(jax.jit, static_argnames="may_bend")
def _compiled_rest_point(responders: Responders, may_bend: bool) -> tuple[list[AnyArray], AnyArray]:
    """Return `rest_point`. If `may_bend` is false, the search by arc length isn't compiled."""

    def differentiable_search(equations: SiteEquations) -> Array:
        constants = lax.stop_gradient(responders)
        constant_equations = SiteEquations(constants)
        root = search(constant_equations, may_bend and may_leak(constants.tables))
        _, solve_all = constant_equations.linearised(root, 1.0)

        def solve(_operator: newton.Operator, side: Array) -> Array:
            return solve_all([side])[0]

        def solve_transposed(operator: newton.Operator, side: Array) -> Array:
            transposed = jax.linear_transpose(functools.partial(solve, operator), side)
            return transposed(side)[0]

        def solve_tangent(operator: newton.Operator, side: Array) -> Array:
            return lax.custom_linear_solve(operator, side, solve, solve_transposed)

        return lax.custom_root(equations.error, root, lambda _, found: found, solve_tangent)

    with jax.default_matmul_precision("highest"):
        return _found_by(differentiable_search, responders)
