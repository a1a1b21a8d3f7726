"""What the plots say of a result that lacks what they need."""

import pytest
from matplotlib.figure import Figure

import jteamfp as jt
from tests.support.names import oddly_named_result


@pytest.mark.parametrize(("draw", "name"), [(jt.plot.gap, "tng"), (jt.plot.strategies, "strategy")])
def test_a_lost_variable_is_named(draw, name):
    result = oddly_named_result().drop_vars(name)
    with pytest.raises(ValueError, match=f"lost its variable '{name}'"):
        draw(result, ax=Figure().subplots())
