"""Plots of results. Each takes matplotlib axes, or makes them, and returns them."""

from jteamfp.plot.bars import strategies
from jteamfp.plot.curves import gap
from jteamfp.plot.graph import network
from jteamfp.plot.heat import heatmap

__all__ = ["gap", "heatmap", "network", "strategies"]
