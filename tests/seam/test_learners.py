"""Learners that don't fit their game, or each other, are refused with the mend."""

import pytest

import jteamfp as jt
from tests.support import forms

REFUSALS = [
    (forms.tables, [jt.TeamFP()] * 3, "got 3 learners for 2 teams"),
    (forms.tables, "team-fp", "unknown rule 'team-fp'"),
    (forms.tables, jt.TeamFP, "unknown rule"),
    (forms.tables, jt.ModelFree(jt.TeamFP()), "ModelFree is for a MarkovGame"),
    (forms.markov, jt.TeamFP(), "TeamFP alone can't learn a Markov game"),
    (forms.tables, [jt.TeamFP(), jt.TeamFP(step_size=0.1)], "different step sizes"),
    (forms.tables, jt.TeamFP(groups=[[0], [0, 1]]), "don't partition team 0"),
    (forms.crowds, jt.TeamFP(groups=2), "team 0 has a Crowd"),
    (forms.network, jt.TeamFP(groups=2), "groups need a dense game"),
]


@pytest.mark.parametrize(("make_game", "learner", "message"), REFUSALS)
def test_an_unfit_learner_is_refused(make_game, learner, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(make_game(), learner, steps=1)


def test_a_rule_without_a_known_chain_has_no_limit():
    with pytest.raises(ValueError, match="RegretMatching is no Team-FP rule"):
        jt.predicted_limit(forms.tables(), jt.RegretMatching())
