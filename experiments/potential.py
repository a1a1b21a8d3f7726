"""Two teams with one potential."""

from matplotlib.figure import Figure

import jteamfp as jt
from experiments.common import Results, Size, panels


def run(size: Size, seed: int = 0) -> Results:
    return {"": size.simulate(jt.catalog.identical_potentials(seed=seed), jt.TeamFP(tau=0.1))}


def draw(results: Results) -> Figure:
    ds, (figure, (left, right)) = results[""], panels("2 teams of 4 with identical potentials", 2)
    jt.plot.gap(ds, ax=left, label="Team-FP")
    image = right.imshow(ds["strategy"].sel(team=0), aspect="auto", cmap="Blues", vmin=0, vmax=1)
    right.set(
        xlabel="joint action of team 0", ylabel="trial", xticks=ds["action"], yticks=ds["trial"]
    )
    figure.colorbar(image, ax=right, label="share of final play")
    return figure
