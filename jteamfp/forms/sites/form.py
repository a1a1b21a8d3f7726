"""How a `SiteGame` answers the seam."""

import functools
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from jteamfp.forms.sites import balance, limit, listing, prices
from jteamfp.forms.sites.allocations import Law, log_weights_of_chance, scan
from jteamfp.forms.sites.equilibrium import equilibrium
from jteamfp.forms.sites.evidence import SiteEvidence
from jteamfp.forms.sites.game import SiteGame
from jteamfp.forms.sites.given import as_strategy
from jteamfp.forms.sites.loop import SiteLoop, WideSiteLoop
from jteamfp.forms.sites.prices import Centred, Potentials
from jteamfp.forms.sites.stored import STORED
from jteamfp.forms.tables.form import TableForm
from jteamfp.games.crowds import Crowd
from jteamfp.games.escaping import storable
from jteamfp.learning.long_run import LongRun, Unchanging, responds
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.indexing import spans
from jteamfp.numerics.pytree import is_traced, namespace
from jteamfp.numerics.types import AnyArray
from jteamfp.seam.form import Form, Gaps, Play
from jteamfp.seam.loop import Loops

_MOST_SHOWN = 20  # sites in words, and loads of each
_LEAST_SHOWN = 5e-5  # a smaller chance would be printed as 0.0000


class SiteForm(Form[SiteGame]):
    """The form of a `SiteGame`. A strategy is `[site, count]`: the law of each site's load."""

    kind = "sites"
    game_type = SiteGame
    stored = STORED
    final_play = "load"
    has_joint_actions = False

    @property
    def crowds(self) -> list[Crowd]:
        """Each team's crowd."""
        return listing.crowds_of(self.game.actions)

    @property
    def site_names(self) -> tuple[str, ...]:
        """The name of each site."""
        return self.game.action_names[0]

    @functools.cached_property
    def centred(self) -> Centred:
        """The game's tables, apart from the terms that a team can't influence."""
        return Centred.of(self.game.potentials)

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(crowd.agents + 1 for crowd in self.crowds)

    @property
    def structure(self) -> Hashable:
        return self.kind, self.game.actions, tuple(sorted(self.game.potentials))

    # Strategies

    def uniform(self) -> list[np.ndarray]:
        return [np.asarray(Law.of(prior).marginals) for prior in self._priors()]

    def _priors(self) -> list[np.ndarray]:
        return [log_weights_of_chance(crowd.actions, crowd.agents) for crowd in self.crowds]

    def by_team(self, array: AnyArray) -> list[AnyArray] | None:
        if array.shape[-3:] != tuple(self.play_sizes.values()):
            return None
        return [array[..., team, :, :width] for team, width in enumerate(self.widths)]

    def as_strategy(self, team: int, given: object, what: str) -> AnyArray:
        return as_strategy(self.game, team, given, what)

    # Theory

    def has_one_limit(self, learning: Sequence[int]) -> bool:
        return balance.imbalance(self.game.potentials, learning) is None

    def zero_sum_witness(self) -> str:
        return balance.witness(self.game, self.game.potentials)

    def listed(self, what: str) -> TableForm:
        return TableForm(listing.listed_game(self.game, self.game.potentials, what))

    def payoff_sizes(self) -> list[np.ndarray]:
        return [np.asarray(table) for table in self.game.potentials.values()]

    # Running

    def loops(self, *learner_sets: Learners) -> Loops:
        return Loops(cpu=SiteLoop(self.teams), accelerator=WideSiteLoop(self.teams))

    @property
    def launches(self) -> int:
        return 20

    # Exact answers

    def score(self, strategies: Sequence[AnyArray]) -> Gaps:
        return prices.score(self.centred, strategies)

    def payoffs(self, strategies: Sequence[np.ndarray]) -> list[np.ndarray]:
        by_team = zip(self.crowds, prices.prices_from(self.centred.tables, strategies))
        return [listing.potentials_of(crowd, np.asarray(own)) for crowd, own in by_team]

    def equilibrium(self) -> list[np.ndarray]:
        return equilibrium(self.centred, self._priors())

    def rest_point(self, chains: Sequence[LongRun]) -> tuple[Sequence[AnyArray], AnyArray]:
        if not all(map(_has_law_by_site, chains)):
            laws, residual = self.listed("the limit of this rule").rest_point(chains)
            return self._marginals_of(laws), residual

        strategies = {}
        for team, chain in enumerate(chains):
            if isinstance(chain, Unchanging):
                strategies[team] = _of_independent_agents(chain.strategy)
        learners = [team for team in range(len(chains)) if team not in strategies]
        residual = np.zeros(())
        if learners:
            priors = self._priors()
            responders = limit.Responders(
                tables=_among(learners, self.centred.tables, strategies),
                priors=[priors[team] for team in learners],
                taus=[_as_number(chains[team].tau) for team in learners],
            )
            found, residual = limit.rest_point(responders)
            strategies.update(zip(learners, found))
        return [strategies[team] for team in range(len(chains))], residual

    def limit(
        self, chains: Sequence[LongRun], guess: Sequence[np.ndarray] | None = None
    ) -> tuple[Sequence[AnyArray], AnyArray]:
        if all(map(_has_law_by_site, chains)):
            return self.rest_point(chains)
        if guess is not None and not all(len(own) for own in guess):
            guess = None
        laws, residual = self.listed("the limit of this rule").limit(chains, guess)
        return self._marginals_of(laws), residual

    def _marginals_of(self, laws: Sequence[AnyArray]) -> list[AnyArray]:
        return [listing.marginals_of(crowd, law) for crowd, law in zip(self.crowds, laws)]

    def evidence(self, strategies: Sequence[np.ndarray]) -> SiteEvidence:
        return SiteEvidence(self, strategies)

    # Results

    @property
    def play_sizes(self) -> dict[str, int]:
        return {"team": len(self.widths), "site": len(self.site_names), "count": max(self.widths)}

    def play_variables(self, results: Mapping[str, np.ndarray]) -> Play:
        loads = self._padded(results["final"])
        team_sizes = np.array([crowd.agents for crowd in self.crowds])
        counts = np.arange(max(self.widths))
        shares = (loads @ counts / team_sizes[:, None]).astype(np.float32)
        variables = {
            "marginal": (["agent", "choice"], np.repeat(shares, team_sizes, axis=1)),
            "load": (["team", "site", "count"], loads),
        }
        if "beliefs" in results:
            variables["belief"] = (
                ["step", "team", "site", "count"],
                self._padded(results["beliefs"]),
            )
        coordinates = {
            "site": np.arange(len(self.site_names)),
            "site_name": ("site", [storable(name) for name in self.site_names]),
            "count": counts,
        }
        return Play(variables, coordinates)

    def _padded(self, beliefs: np.ndarray) -> np.ndarray:
        """Return `[..., team, site, count]` from the loop's beliefs, with 0 past a team's size."""
        table = np.zeros((*beliefs.shape[:-2], *self.play_sizes.values()), np.float32)
        for team, part in enumerate(spans(self.widths)):
            table[..., team, :, : self.widths[team]] = beliefs[..., part]
        return table

    # Words

    def outline(self) -> list[str]:
        numbers = len(self.site_names) * sum(self.widths)
        return [
            f"sites: {len(self.site_names):,}; payoffs add up over them, so the beliefs take only "
            f"{numbers:,} numbers"
        ]

    def strategy_lines(self, team: int, strategy: np.ndarray) -> list[str]:
        lines = []
        for name, law in zip(self.site_names[:_MOST_SHOWN], strategy):
            likeliest = np.argsort(-law.round(9), kind="stable")[:_MOST_SHOWN]
            shown = [load for load in sorted(likeliest) if law[load] >= _LEAST_SHOWN]
            chances = [f"{law[load]:.4f} with {load}" for load in shown]
            rest = 1 - law[shown].sum()
            if rest >= _LEAST_SHOWN:
                chances.append(f"{rest:.4f} with others")
            lines.append(f"{name}: mean load {law @ np.arange(len(law)):.4g}; {', '.join(chances)}")
        if len(strategy) > _MOST_SHOWN:
            lines.append(f"and {len(strategy) - _MOST_SHOWN:,} more sites")
        return lines


def _has_law_by_site(chain: LongRun) -> bool:
    """Return whether a team's long-run marginals can be had without listing its allocations."""
    if isinstance(chain, Unchanging):
        return chain.strategy.ndim == 2
    return responds(chain) and chain.is_softmax


def _as_number(tau: AnyArray) -> AnyArray | float:
    """Return a known temperature as a Python number, which keeps a search in NumPy."""
    if is_traced(tau):
        return tau
    return float(tau)


def _of_independent_agents(chances: AnyArray) -> AnyArray:
    """Return `[site, count]` for agents who each go to a site by `chances[agent, site]`."""
    xp = namespace(chances)
    agents, sites = chances.shape

    def add_agent(law: AnyArray, chance: AnyArray) -> tuple[AnyArray, None]:
        one_more = xp.pad(law[:, :-1], ((0, 0), (1, 0)))
        return law + chance[:, None] * (one_more - law), None

    nobody = xp.tile(xp.eye(1, agents + 1), (sites, 1))
    law, _ = scan(add_agent, nobody, xp.asarray(chances))
    return law


def _among(teams: Sequence[int], tables: Potentials, fixed: Mapping[int, AnyArray]) -> Potentials:
    """Return the tables among some teams, numbered anew, if the rest play `fixed` strategies."""
    among: Potentials = {}
    for (team, *others), table in tables.items():
        if team in fixed:
            continue
        if others and others[0] in fixed:
            table = prices.against(table, fixed[others.pop()])
        key = tuple(teams.index(one) for one in (team, *others))
        if key in among:
            table = table + among[key]
        among[key] = table
    return among
