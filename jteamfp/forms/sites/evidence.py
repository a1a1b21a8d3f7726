"""What a verdict measures in a site game, which keeps only the law of each site's load."""

import functools
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from jteamfp.forms.sites import one_site
from jteamfp.forms.sites.allocations import Law, log_weights_of_chance
from jteamfp.forms.sites.listing import law_like, potentials_of
from jteamfp.forms.sites.prices import Centred, prices_from, score
from jteamfp.games.crowds import Crowd, most_listed, states
from jteamfp.learning import mixing
from jteamfp.learning.long_run import LongRun, responds
from jteamfp.learning.protocol import Learners
from jteamfp.seam.evidence import Evidence, Measurable, deviations

_MAX_LISTED = 2**14  # allocations of a team whose whole chain a verdict builds for each trial
_FORGOTTEN = 20  # after this many relaxation times, a start has left no trace


class MeasurableSites(Measurable, Protocol):
    """The part of a `SiteForm` that evidence is gathered from."""

    @property
    def crowds(self) -> list[Crowd]: ...

    @property
    def centred(self) -> Centred: ...


class SiteEvidence(Evidence[MeasurableSites]):
    """Evidence in which a team's distance is a mean, over the sites, of L1 distances.

    A site counts by its share of the team's agents. So the distance neither grows with the number
    of sites, nor is thinned out by empty ones.

    A small team's relaxation time is that of its whole chain. A large team's is the lower bound
    of `one_site.py`.
    """

    @functools.cached_property
    def prices(self) -> list[np.ndarray]:
        """`[trial, site, count]` for each team: its prices at the beliefs reached."""
        return [np.asarray(own) for own in prices_from(self.form.centred.tables, self.strategies)]

    @functools.cached_property
    def payoffs(self) -> list[np.ndarray]:
        """`[trial, joint action]` for each team; empty for one that is too large to list."""
        payoffs = []
        for crowd, prices in zip(self.form.crowds, self.prices):
            if _is_listed(crowd):
                payoffs.append(potentials_of(crowd, prices))
            else:
                payoffs.append(np.zeros((self.trials, 0)))
        return payoffs

    @functools.cached_property
    def joint(self) -> Sequence[np.ndarray]:
        """`[trial, joint action]` for each team: a stand-in for its play; empty if too large."""
        joint = []
        for crowd, marginals in zip(self.form.crowds, self.strategies):
            if _is_listed(crowd):
                joint.append(law_like(crowd, marginals))
            else:
                joint.append(np.zeros((self.trials, 0)))
        return joint

    def gaps(self) -> np.ndarray:
        by_trial = zip(*self.strategies)
        return np.array([score(self.form.centred, trial).upper.sum() for trial in by_trial])

    def distances(self, limit: Sequence[np.ndarray]) -> np.ndarray:
        distances = []
        for reached, exact in zip(self.strategies, limit):
            by_site = np.abs(reached - exact).sum(axis=-1)
            distances.append((by_site * _shares((reached + exact) / 2)).sum(axis=-1))
        return np.stack(distances, axis=1)

    def scatter(self) -> float:
        errors = []
        for marginals in self.strategies:
            by_site = deviations(marginals).sum(axis=-1)
            errors.append((by_site * _shares(marginals)).sum(axis=-1).max())
        return float(max(errors) ** 2)

    # Mixing

    def relaxation(self, learners: Learners, steps: int) -> tuple[np.ndarray, np.ndarray]:
        times = np.full((self.trials, len(learners)), np.nan)
        is_bound = np.zeros(times.shape, bool)
        for team, chain in enumerate(self._chains(learners, steps)):
            if not responds(chain):
                times[:, team] = 1
            elif chain is None:
                continue
            elif _is_listed(self.form.crowds[team]) and mixing.is_measurable(chain):
                times[:, team], is_bound[:, team] = self._relaxation_of(team, chain)
            elif chain.is_softmax:
                for trial in range(self.trials):
                    log_laws = self._long_run(trial, team, chain).log_marginals
                    times[trial, team] = max(map(one_site.relaxation_time, log_laws))
                is_bound[:, team] = True
        return times, is_bound

    def _long_run(self, trial: int, team: int, chain: LongRun) -> Law:
        """Return the law that a team would settle in, if the beliefs stayed as they are."""
        crowd = self.form.crowds[team]
        prior = log_weights_of_chance(crowd.actions, crowd.agents)
        return Law.of(prior + self.prices[team][trial] / float(chain.tau))

    def held(self, learners: Learners, steps: int, slow: np.ndarray) -> np.ndarray:
        is_listed = np.array([_is_listed(crowd) for crowd in self.form.crowds])
        distances = super().held(learners, steps, slow & is_listed)
        chains = self._chains(learners, steps)
        for trial, team in zip(*np.nonzero(slow & ~is_listed)):
            law = self._long_run(trial, team, chains[team])
            reached = self.strategies[team][trial]
            shares = _shares((reached + law.marginals) / 2)
            for log_law, start, share in zip(law.log_marginals, reached, shares):
                if _FORGOTTEN * one_site.relaxation_time(log_law) > steps:
                    distances[trial, team] += share * one_site.distance_left(log_law, start, steps)
        return distances

    def obstacles(
        self, learners: Learners, limit: Sequence[np.ndarray], steps: int, tolerance: float
    ) -> np.ndarray:
        """Return `[trial]`: what is known of a team too large for its relaxation time, or ""."""
        texts = np.full(self.trials, "", object)
        is_large = np.array([not _is_listed(crowd) for crowd in self.form.crowds])
        if not is_large.any():
            return texts
        times, is_bound = self.relaxation(learners, steps)
        bounds = np.where(is_bound & is_large, times, 0).max(axis=1)
        for trial in np.flatnonzero(bounds):
            texts[trial] = (
                "not at its limit, and a team is too large for its relaxation time: that is at "
                f"least {bounds[trial]:,.0f} steps, going by each site's load alone, which misses "
                "traps that involve several sites; run more steps, and see if the distance falls"
            )
        return texts


def _is_listed(crowd: Crowd) -> bool:
    """Return whether a verdict lists the crowd's allocations."""
    return states(crowd) <= min(_MAX_LISTED, most_listed(crowd))


def _shares(marginals: np.ndarray) -> np.ndarray:
    """Return `[..., site]`: the mean share of a team's agents that is at each site."""
    agents = marginals.shape[-1] - 1
    return marginals @ np.arange(agents + 1) / agents
