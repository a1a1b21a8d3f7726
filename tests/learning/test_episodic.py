"""The settings that the Markov learners refuse."""

import pytest

import jteamfp as jt


@pytest.mark.parametrize("wrapper", [jt.ModelBased, jt.ModelFree])
@pytest.mark.parametrize(
    ("rule", "options", "message"),
    [
        (jt.SmoothFP(), {}, "can't wrap SmoothFP"),
        (jt.Stationary([1.0]), {}, "can't wrap Stationary"),
        (jt.TeamFP(groups=2), {"per_agent": True}, "a group has no one Q table"),
        (jt.TeamFP(), {"q_start": [0, 1]}, "q_start must be one number"),
        (jt.TeamFP(), {"q_step_size": 2}, "q_step_size"),
    ],
)
def test_unfit_settings_are_refused(wrapper, rule, options, message):
    with pytest.raises(ValueError, match=message):
        wrapper(rule, **options)
