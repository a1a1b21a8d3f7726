"""Ready-made games: the paper's settings, seeded random families, and games with known answers.

Real-valued parameters (`scale`, `values`, `cost`, ...) may be traced, so a builder can sit under
`jax.grad`. The first line of each builder's docstring is its line in `jteamfp list`.
"""

from jteamfp.catalog.classic import jordan, shapley, stag_hunt, volunteers_dilemma
from jteamfp.catalog.coverage import hide_and_seek, sensor_coverage
from jteamfp.catalog.known import coordination_trap, oneill, team_rps
from jteamfp.catalog.large import blotto, seek_attack_defend
from jteamfp.catalog.networks import graph_game, grid, ring, sparse_network, two_hop
from jteamfp.catalog.pitch import soccer
from jteamfp.catalog.poker import team_kuhn
from jteamfp.catalog.security import airport, airport_alert
from jteamfp.catalog.seeded import (
    identical_potentials,
    potential_game,
    random_markov,
    random_zero_sum,
    two_by_n,
)
from jteamfp.catalog.spreading import patrol

__all__ = [
    "airport",
    "airport_alert",
    "blotto",
    "coordination_trap",
    "graph_game",
    "grid",
    "hide_and_seek",
    "identical_potentials",
    "jordan",
    "oneill",
    "patrol",
    "potential_game",
    "random_markov",
    "random_zero_sum",
    "ring",
    "seek_attack_defend",
    "sensor_coverage",
    "shapley",
    "soccer",
    "sparse_network",
    "stag_hunt",
    "team_kuhn",
    "team_rps",
    "two_by_n",
    "two_hop",
    "volunteers_dilemma",
]
