"""What a step costs with tables over three or more teams."""

import functools

import numpy as np

import jteamfp as jt
from benchmarks.measure import row, seconds
from jteamfp.forms.tables.given import Potentials

STEPS = 200_000


def run() -> None:
    """Print the section."""
    pairwise = jt.catalog.random_zero_sum(teams=3, agents=2)
    games = [pairwise, _over_all_teams(pairwise), jt.catalog.volunteers_dilemma(players=8)]
    simulate = functools.partial(jt.simulate, steps=STEPS, trials=1)
    runs = [functools.partial(simulate, game, jt.TeamFP()) for game in games]
    in_pairs, in_triples, volunteers = seconds(*runs)
    detail = f"{1e9 * in_triples / STEPS:.0f} and {1e9 * in_pairs / STEPS:.0f} ns a step"
    row("3 teams of 2: time in tables over all, over that in pairs", in_triples / in_pairs, detail)
    row("microseconds a step, volunteer's dilemma of 8", 1e6 * volunteers / STEPS)


def _over_all_teams(game: jt.TeamGame) -> jt.TeamGame:
    """Return a pairwise game of three teams, written with one table for each team."""
    potentials: Potentials = {}
    for team, first, second in [(0, 1, 2), (1, 0, 2), (2, 0, 1)]:
        against_first = np.asarray(game.potentials[team, first])
        against_second = np.asarray(game.potentials[team, second])
        potentials[team, first, second] = against_first[:, :, None] + against_second[:, None, :]
    return jt.TeamGame.from_potentials(game.actions, potentials)
