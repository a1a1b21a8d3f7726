"""A grid over whole learners."""

import dataclasses

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.learning.grid import learner_sets
from tests import examples
from tests.support import forms

GAME = forms.tables()
SHORT = {"steps": 200, "trials": 2}


def test_each_point_plays_as_its_learner_does_alone():
    grid = {"learner": [jt.TeamFP(), jt.BinaryTeamFP(), jt.RegretMatching()], "tau": [0.2, 0.5]}
    ds = jt.simulate(GAME, grid=grid, **SHORT)
    assert ds["learner"].values.tolist() == ["TeamFP", "BinaryTeamFP", "RegretMatching"]

    at_half = [jt.TeamFP(tau=0.5), jt.BinaryTeamFP(tau=0.5), jt.RegretMatching()]
    for name, learner in zip(ds["learner"].values, at_half):
        alone = jt.simulate(GAME, learner, **SHORT)
        np.testing.assert_allclose(ds["tng"].sel(learner=name, tau=0.5), alone["tng"], atol=1e-6)

    limits = jt.diagnose(ds)["limit_tng"].sel(tau=0.5, trial=0)
    expected = jt.predicted_limit(GAME, at_half[0]).tng
    np.testing.assert_allclose(limits, [expected, expected, np.nan], rtol=1e-6)
    assert jt.simulate(**jt.recipe(ds)).equals(ds)


def test_a_users_rule_that_comes_first_hides_no_other_rules_limit():
    rule = jt.TeamFP(tau=0.5)
    ds = jt.simulate(GAME, grid={"learner": [examples.Logit(), rule]}, **SHORT)
    limits = jt.diagnose(ds)["limit_tng"].sel(trial=0)
    np.testing.assert_allclose(limits, [np.nan, jt.predicted_limit(GAME, rule).tng], rtol=1e-6)


def test_a_key_may_name_one_team_and_a_value_may_list_all():
    warm, cold, regret = jt.TeamFP(tau=1), jt.TeamFP(tau=0.01), jt.RegretMatching()
    assert list(learner_sets((warm, warm), {"1.learner": [cold]})) == [(warm, cold)]
    assert list(learner_sets((warm, warm), {"learner": [[cold, regret]]})) == [(cold, regret)]
    both = {"0.learner": [regret], "learner": [cold]}
    assert list(learner_sets((warm, warm), both)) == [(regret, cold)]


def test_a_rules_own_field_called_learner_is_still_a_field():
    @jax.tree_util.register_dataclass
    @dataclasses.dataclass(frozen=True)
    class Wrapper:
        learner: object

    (at_point,) = learner_sets((Wrapper(jt.TeamFP()),), {"learner": [jt.SmoothFP()]})
    assert at_point == (Wrapper(jt.SmoothFP()),)


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (None, "give a learner"),
        ({"learner": [jt.TeamFP(), "smooth-fp"]}, "unknown rule 'smooth-fp'"),
        ({"learner": [jt.TeamFP(), [jt.TeamFP()] * 3]}, "a list of 3 learners, for 2 teams"),
        ({"learner": [jt.TeamFP(), jt.ModelFree(jt.TeamFP())]}, "is for a MarkovGame"),
        ({"learner": [jt.TeamFP(), jt.SmoothFP()], "delta": [0.5]}, "unknown grid key 'delta'"),
        ({"learner": [jt.TeamFP()], "2.learner": [jt.TeamFP()]}, "unknown grid key '2.learner'"),
    ],
)
def test_bad_grids_are_refused(grid, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(GAME, grid=grid, **SHORT)
