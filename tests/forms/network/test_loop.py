"""Where runs on a network end, and which learners can't run on one."""

import functools

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper

RULE = jt.TeamFP(tau=0.1)


def test_a_small_ring_ends_at_the_dense_logit_gap():
    game = examples.ring()
    limit = paper.limit(game, [functools.partial(paper.br, tau=0.1)] * 3)
    limit_gap = paper.gaps(paper.whole_potentials(game), limit).sum()
    ds = jt.simulate(game, RULE, steps=500_000, trials=4)
    np.testing.assert_allclose(ds["tng"][:, -1], limit_gap, rtol=0.04)
    gaps = jt.team_nash_gap(game, ds["local_belief"][0])
    np.testing.assert_allclose(gaps, ds["team_tng"][0, -1], atol=1e-5)


def test_a_ring_of_a_hundred_a_team_gets_near_equilibrium():
    game = jt.catalog.ring(agents=100)
    ds = jt.simulate(game, RULE, steps=500_000, trials=2)
    assert (ds["tng"][:, -1] / 300 <= 0.035).all()
    assert ds.sizes["cell"] == 300 * (2 + 4)
    with pytest.raises(ValueError, match="needs the network's dense table"):
        jt.logit_equilibrium(game, 0.1)


@pytest.mark.parametrize(
    ("learner", "message"),
    [(jt.TeamFP(groups=2), "groups need a dense game"), (examples.Logit(), "never forms")],
)
def test_a_learner_that_needs_joint_actions_is_refused(learner, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(examples.ring(), learner, steps=5)
