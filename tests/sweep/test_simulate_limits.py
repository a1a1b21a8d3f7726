"""Long runs end at the limit of the paper's transcription."""

import functools

import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper


def logit_limit(game, tau):
    return paper.limit(game, [functools.partial(paper.br, tau=tau)] * len(game.actions))


def independent_limit(game, tau, delta):
    def law(counts, payoffs):
        chain = paper.chain(paper.independent, payoffs, counts, tau=tau, delta=delta)
        return paper.stationary_law(chain)

    return paper.limit(game, [functools.partial(law, counts) for counts in game.actions])


def distance(ds, limit):
    """Return the largest L1 distance from a team's mean strategy to its limit."""
    means = ds["strategy"].mean("trial").values
    return max(np.abs(mean[: len(exact)] - exact).sum() for mean, exact in zip(means, limit))


@pytest.mark.parametrize(
    ("rule", "limit_of", "settings"),
    [
        (jt.TeamFP, logit_limit, {"tau": 0.2}),
        (jt.IndependentTeamFP, independent_limit, {"tau": 0.2, "delta": 0.5}),
    ],
)
def test_runs_end_at_the_exact_limit_whatever_is_added_to_the_payoffs(rule, limit_of, settings):
    game = examples.uneven()
    limit = limit_of(game, **settings)
    for added in (0, 700):
        ds = jt.simulate(examples.shifted(game, added), rule(**settings), steps=400_000, trials=8)
        assert distance(ds, limit) < 0.012


@pytest.mark.slow
@pytest.mark.parametrize("step_size", [None, jt.Decay()])
def test_beliefs_still_improve_past_two_to_the_24_steps(step_size):
    game = examples.uneven()
    rule = jt.TeamFP(tau=0.2, step_size=step_size)
    record = jt.Record(steps=[2**22, 2**24, 60_000_000], beliefs=True)
    ds = jt.simulate(game, rule, steps=60_000_000, trials=16, record=record)

    errors = 0
    for team, exact in enumerate(logit_limit(game, 0.2)):
        beliefs = ds["belief"].values[:, :, team, : len(exact)]
        errors += np.abs(beliefs - exact).sum(-1)
    early, middle, late = errors.mean(0)
    assert late < 0.75 * middle < 0.75**2 * early  # the square root law gives 0.53 and 0.5


def test_a_users_rule_is_gridded_and_passed_again():
    game = examples.small()
    rule = examples.Logit()
    ds = jt.simulate(game, rule, steps=50_000, trials=4, grid={"heat": [0.2, 0.5]})
    for heat in (0.2, 0.5):
        assert distance(ds.sel(heat=heat), logit_limit(game, heat)) < 0.012
    assert (jt.diagnose(ds)["verdict"] == "unknown").all()
    with pytest.raises(ValueError, match="pass it again"):
        jt.recipe(ds)
    with pytest.raises(ValueError, match="isn't the one that made the result"):
        jt.recipe(ds, learner=jt.TeamFP(tau=0.2))
    assert jt.simulate(**jt.recipe(ds, learner=rule)).identical(ds)
