"""Plots of results. Each takes matplotlib axes, or makes them, and returns them."""

from jteamfp.plot._curves import gap, heatmap
from jteamfp.plot._play import network, strategies

__all__ = ["gap", "heatmap", "network", "strategies"]
