"""The plot of each site's loads."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import jteamfp as jt
from tests.support import site_games


@pytest.fixture(scope="module")
def ds():
    tables = site_games.duel().potentials
    names = [["$a$", "b", "c"]] * 2
    game = jt.SiteGame.from_potentials(site_games.crowds((3, 2), 3), tables, action_names=names)
    return jt.simulate(game, jt.TeamFP(tau=0.5), steps=200, trials=2)


def test_a_bars_width_is_the_share_of_play_with_that_load(ds):
    ax = jt.plot.loads(ds, ax=Figure().subplots(), team=1)
    shares = ds["load"].sel(team=1).mean("trial").values
    drawn = np.zeros_like(shares)
    for path in ax.collections[0].get_paths():
        box = path.get_extents()
        site, count = np.rint(box.get_points().mean(axis=0)).astype(int)
        drawn[site, count] = box.width
    np.testing.assert_allclose(drawn / drawn.max(), shares / shares.max(), atol=0.005)
    assert ax.get_xticklabels()[0].get_text() == r"\$a\$"


def test_a_result_without_whole_loads_is_refused(ds):
    with pytest.raises(ValueError, match="only a SiteGame's has"):
        jt.plot.loads(ds.drop_vars("load"))
    with pytest.raises(ValueError, match="pass them whole"):
        jt.plot.loads(ds.isel(site=0))
