"""The game between crowds that spread over sites."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jteamfp.forms.sites import given
from jteamfp.forms.sites.balance import imbalance
from jteamfp.forms.sites.listing import listed_game
from jteamfp.forms.sites.prices import Potentials
from jteamfp.forms.sites.sampling import sample_loads
from jteamfp.forms.tables.game import TeamGame
from jteamfp.forms.tables.given import GivenPotentials, check_keys
from jteamfp.games.base import Game, names_of
from jteamfp.games.checks import check_size, whole_number
from jteamfp.games.crowds import Crowd
from jteamfp.games.names import ActionNames, AgentNames, Names
from jteamfp.numerics.pytree import is_traced, pytree
from jteamfp.seam.form import Strategies
from jteamfp.seam.registry import form_of


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class SiteGame(Game):
    """A repeated game in which each agent goes to one site, and payoffs add up over the sites.

    A team's *load* at a site is how many of its agents are there. Team m has the potential

        sum over sites s of  own[m][s, load of m] + sum over l of  T[m, l][s, load of m, load of l]

    Nothing lists the ways in which a team can spread, so it may have hundreds of agents on dozens
    of sites. A team's strategy is `[site, count]`: the chance that each site holds that many of its
    agents. The game is a pytree whose leaves are the tables in `potentials`.

    Here 30 drivers share three roads. A road's potential is the sum of its costs as it fills:

    >>> delays = np.outer([1.0, 2.0, 3.0], np.arange(31))  # [road, load]
    >>> drivers = [jt.Crowd(agents=30, actions=3)]
    >>> roads = jt.SiteGame.from_potentials([drivers], {(0,): -delays.cumsum(axis=1)})
    >>> jt.solve(roads).strategies[0].argmax(axis=1).tolist()
    [17, 8, 5]
    """

    potentials: Potentials

    @classmethod
    def from_potentials(
        cls,
        actions: Sequence[Sequence[Crowd]],
        potentials: GivenPotentials,
        *,
        team_names: Names = None,
        agent_names: AgentNames = None,
        action_names: ActionNames = None,
    ) -> "SiteGame":
        """Build a game from what each site adds to each team's potential.

        Args:
            actions: for each team, a list that holds one `Crowd`, whose actions are the sites.
            potentials: `{(m, l): table}` is team m's potential against team l, as
                `[site, m's load, l's load]`. `{(m,): table}` is a term of m's own loads, as
                `[site, load]`. Loads run from 0 to the team's size. What is left out is zero.
            team_names: a name for each team.
            agent_names: a name for each crowd or agent.
            action_names: for each team, the names of the sites, which are the same for all. By
                default they are the tables' labels, or numbers.

        >>> teams = [[jt.Crowd(agents=40, actions=12)], [jt.Crowd(agents=25, actions=12)]]
        >>> outnumbers = np.sign(np.arange(41)[:, None] - np.arange(26))
        >>> table = np.tile(outnumbers, (12, 1, 1))
        >>> potentials = {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}
        >>> jt.SiteGame.from_potentials(teams, potentials).zero_sum
        True
        """
        teams = given.as_teams(actions)
        check_keys(potentials, len(teams))
        given.check_sizes(teams, potentials)
        players = given.named_players(teams, potentials, team_names, agent_names, action_names)
        tables = given.as_potentials(players, potentials)
        return cls(actions=teams, **names_of(players), potentials=tables)

    @property
    def zero_sum(self) -> bool:
        """Whether each two teams' potentials cancel, apart from terms of one team's loads alone."""
        return imbalance(self.potentials, range(len(self.actions))) is None

    def sample_loads(self, strategies: Strategies, *, draws: int = 1, seed: int = 0) -> np.ndarray:
        """Return `[draw, team, site]`: whole allocations of the agents, drawn from `strategies`.

        Each allocation places all of its team's agents, and over many draws each site's load has
        the law that the strategy gives it. Of all the ways to do that, this is the least
        predictable. The teams are drawn independently.

        `strategies` is anything that `team_nash_gap` takes, such as those of `solve`. It is refused
        if no mixture of allocations has those laws.

        >>> game = jt.catalog.patrol(guards=6, intruders=2, sites=4)
        >>> week = game.sample_loads(jt.solve(game).strategies, draws=7)
        >>> week[:, 0].sum(axis=1).tolist()
        [6, 6, 6, 6, 6, 6, 6]
        """
        if is_traced(strategies):
            raise ValueError("sample_loads must see the strategies; call it outside jit and grad")
        checked = form_of(self).as_strategies(strategies)
        draws = whole_number(draws, "draws")
        check_size(draws * len(checked) * len(checked[0]), "the draws", "ask for fewer")
        random = np.random.default_rng(whole_number(seed, "seed", 0))
        by_team = []
        for team, strategy in enumerate(checked):
            by_team.append(sample_loads(np.asarray(strategy), draws, random, f"strategies[{team}]"))
        return np.stack(by_team, axis=1)

    def to_team_game(self) -> TeamGame:
        """Return the same game as tables over the crowds' counts, unless they would be too large.

        >>> jt.catalog.patrol(guards=6, intruders=2, sites=4).to_team_game().joint_sizes
        (84, 10)
        """
        return listed_game(self, self.potentials, "to_team_game")
