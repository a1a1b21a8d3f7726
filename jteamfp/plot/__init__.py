"""Plots of results. Each takes matplotlib axes, or makes them, and returns them."""

from jteamfp.plot.bars import strategies
from jteamfp.plot.curves import gap
from jteamfp.plot.graph import network
from jteamfp.plot.heat import heatmap
from jteamfp.plot.logit import branch
from jteamfp.plot.measures import measure, reached
from jteamfp.plot.paths import beliefs
from jteamfp.plot.places import occupancy
from jteamfp.plot.spread import loads

__all__ = [
    "beliefs",
    "branch",
    "gap",
    "heatmap",
    "loads",
    "measure",
    "network",
    "occupancy",
    "reached",
    "strategies",
]
