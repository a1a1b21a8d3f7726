"""Two teams with one potential."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, two_panels


def run(size: Size, seed: int = 0) -> Results:
    """Run Team-FP in a game that has several equilibria."""
    game = jt.catalog.identical_potentials(seed=seed)
    return {"": size.simulate(game, jt.TeamFP(tau=0.1))}


def draw(results: Results) -> Figure:
    """Draw the gap, and beside it where team 0 ends in each trial."""
    ds = results[""]
    figure, left, right = two_panels("2 teams of 4 with identical potentials")
    jt.plot.gap(ds, ax=left, label="Team-FP")
    final_play = ds["strategy"].sel(team=0)
    image = right.imshow(final_play, aspect="auto", cmap="Blues", vmin=0, vmax=1)
    right.set(
        xlabel="joint action of team 0", ylabel="trial", xticks=ds["action"], yticks=ds["trial"]
    )
    figure.colorbar(image, ax=right, label="share of final play")
    return figure
