"""The log probability of a path of play."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from tests import examples
from tests.support import commands, forms, mixed, replays
from tests.support.paths import transcribed

ACTIONS = jt.Record(actions=True)
RULE = jt.TeamFP()


def path_of(game, learners, steps):
    run = jt.rollout(jax.random.key(0), game, learners, steps=steps, record=ACTIONS)
    return np.asarray(run.played)


@pytest.mark.parametrize("name", ["binary", "uneven", "schedules", "binary network"])
def test_the_likelihood_is_the_transcriptions(name):
    game, learners, rules, alpha = replays.CASES[name]
    played = path_of(game, learners, 150)
    joint = played
    if name == "binary network":
        joint = played.reshape(-1, 3, 2) @ [2, 1]
    expected, _ = transcribed(game, rules, alpha, before=joint[0], played=joint, first=1)
    assert float(jt.log_likelihood(game, learners, played)) == pytest.approx(expected, 1e-5)


@pytest.mark.slow
def test_a_crowds_likelihood_sums_over_who_moved():
    game = mixed.GAME
    learners = [jt.TeamFP(tau=0.4), jt.IndependentTeamFP(tau=0.4), jt.TeamFP(tau=0.4)]
    played = path_of(game, learners, 12)
    expected = 0
    for step in range(1, 12):
        beliefs = []
        for so_far, size in zip(played[:step].T, game.joint_sizes):
            beliefs.append(np.bincount(so_far, minlength=size) / step)
        chains = jt.revision_chain(game, learners, beliefs)
        for chain, before, after in zip(chains, played[step - 1], played[step]):
            expected += np.log(chain.transition[before, after])
    assert float(jt.log_likelihood(game, learners, played)) == pytest.approx(expected, 1e-5)


def test_the_first_step_is_given():
    assert jt.log_likelihood(examples.small(), RULE, [[0, 0]]) == 0


@pytest.mark.parametrize(
    ("build", "played", "message"),
    [
        (examples.small, [[0, 0], [3, 0]], "at step 1, the learners can't go"),
        (examples.small, [[0, 0], [1, 0], [1, 3], [2, 3]], r"step 2.*\[1, 0\] to \[1, 3\]"),
        (commands.masked_game, [[0, 0], [1, 0], [2, 0]], "step 2, team 0 plays the forbidden"),
        (commands.masked_game, [[2, 0], [1, 0], [2, 0]], "step 0, team 0 plays the forbidden"),
        (commands.penalised_game, [[0, 0], [2, 0], [1, 0]], "step 1, team 0 plays the forbidden"),
    ],
)
def test_an_impossible_path_is_told_its_first_impossible_step(build, played, message):
    with pytest.warns(RuntimeWarning, match=message):
        assert jt.log_likelihood(build(), RULE, played) == -np.inf


@pytest.mark.parametrize(
    ("played", "message"),
    [
        ([[0, 0], [4, 0]], r"played\[1, 0\] is 4, but must be from 0 to 3"),
        ([[0, 0.5]], r"played\[0, 1\]"),
        ([0, 1], r"\[time, team\]"),
        (np.zeros((2, 5, 2), int), "use vmap"),
        ([[0, 0], [1]], "rectangular"),
        (np.zeros((2, 5), int), r"shape \(2, 5\).*transpose it"),
        (np.zeros((5, 4), int), "joint action and not its agents'"),
        (np.zeros((0, 2), int), "at least one step"),
        (None, r"Record\(actions=True\)"),
        ([["up", "left"]], "by its number"),
        (pd.DataFrame([[0, 0]], columns=["us", "them"]), "'us' is none of them"),
        (np.ma.masked_equal([[0, 0], [1, 0]], 1), "masked"),
    ],
)
def test_a_malformed_path_is_refused(played, message):
    with pytest.raises(ValueError, match=message):
        jt.log_likelihood(examples.small(), RULE, played)


def test_a_rule_without_a_known_law_is_refused():
    with pytest.raises(ValueError, match="SmoothFP.*no likelihood"):
        jt.log_likelihood(examples.small(), jt.SmoothFP(), [[0, 0]])


@pytest.mark.parametrize(("build", "column"), [(examples.small, "team"), (forms.network, "agent")])
def test_labelled_columns_go_by_their_names(build, column):
    game = build()
    names = list(getattr(game, f"{column}_names"))
    played = np.zeros((4, len(names)), int)
    played[1:, 0] = 1
    expected = jt.log_likelihood(game, RULE, played)
    assert jt.log_likelihood(game, RULE, played[:, ::-1]) != expected

    frame = pd.DataFrame(played, columns=names)[names[::-1]]
    by_name = xr.DataArray(frame.to_numpy().T, {column: names[::-1]}, [column, "time"])
    by_number = by_name.assign_coords({column: np.arange(len(names))[::-1]})
    for labelled in (frame, by_name, by_number):
        assert jt.log_likelihood(game, RULE, labelled) == expected


@pytest.mark.slow
def test_intervals_for_tau_cover_it_as_often_as_they_say():
    game = examples.small()
    ds = jt.simulate(game, jt.TeamFP(tau=0.2), steps=1000, trials=400, record=ACTIONS)

    def standard_errors_off(path):
        @jax.grad
        def slope(log_tau):
            return jt.log_likelihood(game, jt.TeamFP(tau=jnp.exp(log_tau)), path)

        def newton_step(log_tau, _):
            first, second = jax.jvp(slope, (log_tau,), (1.0,))
            return log_tau - first / second, second

        log_tau, curvatures = jax.lax.scan(newton_step, jnp.log(0.15), length=5)
        return (log_tau - jnp.log(0.2)) * jnp.sqrt(-curvatures[-1])

    errors = jax.jit(jax.vmap(standard_errors_off))(ds["played"].values)
    covered = (abs(errors) < 1.96).mean()
    assert abs(covered - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 400)
