"""The exact answers of a repeated game, written once in terms of its teams' features."""

import abc
import functools
from collections.abc import Mapping, Sequence
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.learning.long_run import LongRun
from jteamfp.numerics.joining import largest, stacked
from jteamfp.numerics.newton import Guess, fixed_point
from jteamfp.numerics.pytree import fresh, is_traced, namespace
from jteamfp.numerics.types import AnyArray, Real
from jteamfp.seam import rest_points
from jteamfp.seam.evidence import Evidence
from jteamfp.seam.features import Features, weighted_sum
from jteamfp.seam.form import Form, GameType, Gaps
from jteamfp.seam.mean_field import MeanField, check_mean_field_size
from jteamfp.seam.rest_points import Coupling


class RepeatedForm(Form[GameType]):
    """A repeated game, given by each team's `Features` and the tables that price them.

    A team's strategy is the belief about it: the mean of its features.
    """

    @property
    @abc.abstractmethod
    def features(self) -> Sequence[Features]:
        """Each team's features."""

    def tables(self) -> Mapping[tuple[int, ...], AnyArray]:
        """Return the tables that turn beliefs into prices. What is left out is zero.

        `tables[m, l]` is `[m's feature, l's feature]`, and `tables[m,]` is `[m's feature]`. A
        form that overrides `prices`, `coupling` and `spread` need not have them.
        """
        raise NotImplementedError

    def prices(self, strategies: Sequence[AnyArray]) -> list[AnyArray]:
        """Return `[..., feature]` for each team: what its features are worth against the others."""
        return prices_from(self.tables(), strategies)

    def centred(self) -> Self:
        """Return the same game without terms that a team can't influence, if the form can.

        Such terms change no gap and no response. They only cost precision.
        """
        return self

    def spread(self) -> Real:
        """Return roughly how far apart the potentials lie, which is where a search starts."""
        xp = namespace(self.tables())
        sizes = [xp.abs(table).max() for table in self.tables().values()]
        return largest_of([0.0, *sizes])

    def swings(self) -> list[AnyArray]:
        """Return `[joint action]` for each team: about how far the others can move its payoff.

        Only a form that `listed` returns need have them.
        """
        raise NotImplementedError

    def joint_payoffs(self, strategies: Sequence[AnyArray]) -> list[AnyArray]:
        """Return `[..., joint action]` for each team: its potentials, forbidden ones included."""
        prices = self.prices(strategies)
        return [team.potentials(own) for team, own in zip(self.features, prices)]

    def gaps(self, strategies: Sequence[AnyArray]) -> AnyArray:
        """Return `[team]`: what each team could gain by changing its joint action."""
        prices = self.prices(strategies)
        gaps = []
        for team, belief, own_prices in zip(self.features, strategies, prices):
            gaps.append(team.gap(belief, own_prices))
        return _as_vector(gaps)

    def values(self, strategies: Sequence[AnyArray]) -> AnyArray:
        """Return `[team]`: each team's expected potential."""
        prices = self.prices(strategies)
        values = []
        for team, belief, own_prices in zip(self.features, strategies, prices):
            values.append(team.mean_potential(belief, own_prices))
        return _as_vector(values)

    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        gaps = self.centred().gaps(strategies)
        return Gaps(lower=gaps, upper=gaps, values=self.values(strategies))

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        form = self.centred()
        payoffs = form.joint_payoffs(strategies)
        return [np.asarray(team.masked(own)) for team, own in zip(form.features, payoffs)]

    def evidence(self, strategies: Sequence[np.ndarray]) -> Evidence:
        return Evidence(self, strategies)

    def from_joint(self, laws: Sequence[AnyArray]) -> list[AnyArray]:
        """Return the strategies that `rest_point` and `limit` give for laws over joint actions."""
        return [team.belief_in(law) for team, law in zip(self.features, laws)]

    def check_searchable(self, chains: Sequence[LongRun]) -> None:
        """Refuse a game whose rest point is too large to search for."""
        rest_points.check_newton_size([team.width for team in self.features], chains)

    def rest_point(
        self, chains: Sequence[LongRun], guess: Guess | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return the rest point and its residual, by a compiled search that has derivatives.

        `guess` holds laws over joint actions to search from. Without one, the rest point is that
        of the principal branch.
        """
        self.check_searchable(chains)
        form = self.centred()
        # For a game that is known to have one rest point, the search by arc length isn't compiled.
        return form.search(chains, guess, is_traced(form) or bool(form.may_bend(chains)))

    def may_bend(self, chains: Sequence[LongRun]) -> AnyArray:
        """Return whether there may be several rest points. It works under jit, vmap and grad."""
        features = self.features

        def payoffs_against(laws: Sequence[AnyArray]) -> list[AnyArray]:
            beliefs = [team.belief_in(law) for team, law in zip(features, laws)]
            return [team.potentials(own) for team, own in zip(features, self.prices(beliefs))]

        return rest_points.may_bend(payoffs_against, features, chains)

    def search(
        self, chains: Sequence[LongRun], guess: Guess | None, may_bend: bool
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return `rest_point` of a centred form. `may_bend` is False if that is known to be so."""
        if guess is None:  # an unused guess, so that both calls share one compiled program
            unused = [np.full(team.size, 1 / team.size) for team in self.teams]
            guess = Guess(strategies=unused, used=False)
        laws, residual = _compiled_search(self, chains, guess, may_bend)
        return self.from_joint(laws), residual

    def coupling(self) -> Coupling | None:
        """Return the known prices as one linear map; None where that would be too large."""
        widths = [team.width for team in self.features]
        if sum(widths) > rest_points.MAX_HOST_UNKNOWNS:
            return None
        return Coupling.of(self.features, self.tables())

    def limit(
        self, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        """Return the rest point by a search in NumPy, since compiling one takes far longer.

        The compiled search has the last word where the game is large, or the first one fails.
        """
        self.check_searchable(chains)
        form = jax.tree.map(_in_float64, self).centred()
        coupling = form.coupling()
        if coupling is not None:
            found = rest_points.search_on_host(coupling, chains, float(form.spread()), guess)
            if found is not None:
                laws, residual = found
                return self.from_joint(laws), np.asarray(residual)

        start = None
        if guess is not None:
            start = Guess(strategies=guess, used=True)
        strategies, error = fresh(self).rest_point(fresh(chains), start)
        return [np.asarray(strategy) for strategy in strategies], np.asarray(error)

    def mean_field(self, chains: Sequence[LongRun]) -> MeanField:
        entries = sum(np.size(table) for table in jax.tree.leaves(self.game))
        check_mean_field_size(self.features, chains, entries)
        form = jax.tree.map(_in_float64, self).centred()
        return MeanField(form.features, chains, form.prices, float(form.spread()), entries)


def prices_from(
    tables: Mapping[tuple[int, ...], AnyArray], beliefs: Sequence[AnyArray]
) -> list[AnyArray]:
    """Return each team's prices: its own term, plus each of its tables times a belief."""
    xp = namespace(tables, beliefs)
    prices = [xp.zeros_like(belief) for belief in beliefs]
    for teams, table in tables.items():
        owner = teams[0]
        if len(teams) == 1:
            prices[owner] = prices[owner] + table
        else:
            prices[owner] = prices[owner] + weighted_sum(table, beliefs[teams[1]])
    return prices


def largest_of(numbers: Sequence[Real]) -> Real:
    """Return the largest of a few numbers, which may be traced."""
    if is_traced(numbers):
        return largest([jnp.asarray(number, float) for number in numbers])
    return float(np.max(np.asarray(numbers)))


def _as_vector(numbers: Sequence[Real]) -> AnyArray:
    if is_traced(numbers):
        return stacked([jnp.asarray(number) for number in numbers])
    return np.array(numbers)


def _in_float64(leaf: AnyArray) -> np.ndarray:
    return np.asarray(leaf, float)


@functools.partial(jax.jit, static_argnames="may_bend")
def _compiled_search(
    form: RepeatedForm, chains: Sequence[LongRun], guess: Guess, may_bend: bool
) -> tuple[Sequence[Array], Array]:
    """Return the laws over joint actions at which each team plays its long-run response."""
    features = form.features
    players = [rest_points.player_of(team, chain) for team, chain in zip(features, chains)]

    def prices_against(laws: Sequence[Array]) -> list[Array]:
        beliefs = [team.belief_in(law) for team, law in zip(features, laws)]
        return [jnp.asarray(prices) for prices in form.prices(beliefs)]

    spread = jnp.asarray(form.spread(), float)
    tau = rest_points.coldest(chains)
    if may_bend:  # the payoffs' values decide, and a zero-sum game then takes no stride
        return fixed_point(prices_against, players, spread, tau, guess, form.may_bend(chains))
    return fixed_point(prices_against, players, spread, tau, guess)
