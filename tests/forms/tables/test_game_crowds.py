"""A game with crowds and factored tables, against the same game written out agent by agent."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.cli import main
from tests import examples
from tests.support.mixed import GAME, lumping, mixed, written_out

PLAIN = written_out(GAME)
LUMPS = [lumping(team) for team in GAME.actions]


def lumped(strategies):
    return [np.asarray(strategy) @ lump for strategy, lump in zip(strategies, LUMPS)]


def paired_strategies(of_crowds, of_agents):
    """Yield each team's `[trial, joint action]` from a run of GAME, and from one of PLAIN."""
    for team, lump in enumerate(LUMPS):
        agents_size, crowds_size = lump.shape
        ours = of_crowds["strategy"].values[:, team, :crowds_size]
        theirs = of_agents["strategy"].values[:, team, :agents_size]
        yield ours, theirs @ lump


def time_by_eigenvalues(chain):
    second_largest = np.sort(abs(np.linalg.eigvals(chain.transition)))[-2]
    return 1 / (1 - second_largest)


@pytest.mark.parametrize(
    "learner",
    [
        jt.TeamFP(tau=0.3),
        [
            jt.IndependentTeamFP(tau=0.3),
            jt.Stationary([[0.2, 0.3, 0.5], [0.6, 0, 0.4]]),
            jt.TeamFP(),
        ],
    ],
)
def test_limits_gaps_and_times_are_those_of_the_game_written_out(learner):
    ours = jt.predicted_limit(GAME, learner)
    theirs = jt.predicted_limit(PLAIN, learner)
    assert ours.converged
    assert GAME.zero_sum
    for found, expected in zip(ours.strategies, lumped(theirs.strategies)):
        np.testing.assert_allclose(found, expected, atol=1e-8)
    np.testing.assert_allclose(ours.team_tng, theirs.team_tng, atol=1e-8)
    np.testing.assert_allclose(ours.bound, theirs.bound, atol=1e-8)
    their_values = jt.team_values(PLAIN, theirs.strategies)
    np.testing.assert_allclose(jt.team_values(GAME, ours.strategies), their_values)

    our_chains = jt.revision_chain(GAME, learner, ours.strategies)
    their_chains = jt.revision_chain(PLAIN, learner, theirs.strategies)
    for small, large, lump in zip(our_chains, their_chains, LUMPS):
        np.testing.assert_allclose(lump @ small.transition, large.transition @ lump, atol=1e-7)

    times = jt.relaxation_time(GAME, learner, ours.strategies)
    np.testing.assert_allclose(times, [time_by_eigenvalues(chain) for chain in our_chains])
    # The agents' chain also has modes that only swap agents, which the counts never show.
    assert (times <= jt.relaxation_time(PLAIN, learner, theirs.strategies) + 1e-6).all()


@pytest.mark.slow
def test_derivatives_paths_and_fits_are_those_of_the_game_written_out():
    def gap(game, tau, scale):
        potentials = game.potentials | {(0,): scale * game.potentials[0,]}
        game = dataclasses.replace(game, potentials=potentials)
        return jt.team_nash_gap(game, jt.logit_equilibrium(game, tau).strategies).sum()

    slopes = jax.jit(jax.vmap(jax.grad(gap, (1, 2)), (None, 0, None)))
    taus = jnp.array([0.2, 0.5])
    np.testing.assert_allclose(slopes(GAME, taus, 1.0), slopes(PLAIN, taus, 1.0), atol=1e-4)

    our_path = jt.mean_dynamics(GAME, 0.3, points=5)
    their_path = jt.mean_dynamics(PLAIN, 0.3, points=5)
    np.testing.assert_allclose(our_path.tng, their_path.tng, atol=1e-5)

    strategies = jt.logit_equilibrium(GAME, 0.3).strategies
    counts = [1000 * np.asarray(strategy) for strategy in strategies]
    assert jt.fit_temperature(GAME, counts).tau == pytest.approx(0.3, rel=1e-3)


@pytest.mark.parametrize("independent_team", [0, 1])
def test_a_crowds_play_has_the_law_of_its_agents(independent_team):
    learners = [jt.TeamFP(tau=0.3)] * 3
    learners[independent_team] = jt.IndependentTeamFP(tau=0.3, delta=0.5)
    trials = 6000
    of_crowds = jt.simulate(GAME, learners, steps=6, trials=trials, record=1)
    of_agents = jt.simulate(PLAIN, learners, steps=6, trials=trials, record=1)
    for our_play, their_play in paired_strategies(of_crowds, of_agents):
        for power in (1, 2):
            ours = our_play**power
            theirs = their_play**power
            error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / trials)
            assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 4.5 * error).all()


@pytest.mark.slow
def test_rules_with_a_state_for_each_agent_play_a_crowd_as_they_play_its_agents():
    learners = [jt.RegretMatching(), jt.MultiplicativeWeights(), jt.QLearning()]
    start = jt.Start(actions=[[1, 0, 1, 1], [2, 0], 1])
    of_crowds = jt.simulate(GAME, learners, steps=200, trials=2, start=start)
    of_agents = jt.simulate(PLAIN, learners, steps=200, trials=2, start=start)
    for ours, theirs in paired_strategies(of_crowds, of_agents):
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
    mean_agent = of_agents["marginal"][:, :3].mean("agent")
    np.testing.assert_allclose(of_crowds["marginal"][:, 0], mean_agent, atol=1e-6)


@pytest.mark.slow
def test_a_sweep_is_resumed_stored_and_drawn(tmp_path):
    games = [mixed(0), mixed(1)]
    learners = [jt.TeamFP(), examples.Logit(), jt.Stationary([0.2, 0.3, 0.5])]
    options = {"steps": 3000, "trials": 2, "grid": {"tau": [0.3, 0.5]}, "checkpoint_every": 1e-4}
    whole = jt.simulate(games, learners, **options)

    options["checkpoint"] = tmp_path / "run.ckpt"
    with pytest.raises(RuntimeError):
        jt.simulate(games, learners, **options, executor=examples.Inline(fails_after=10))
    assert jt.simulate(games, learners, **options).identical(whole)

    whole.to_netcdf(tmp_path / "run.nc")
    stored = jt.recipe(tmp_path / "run.nc", learner=learners)["game"][1]
    assert jax.tree.all(jax.tree.map(np.array_equal, stored, games[1]))

    axes = jt.plot.strategies(whole.isel(game=0, tau=0), team=1)
    labels = [label.get_text() for label in axes.get_yticklabels()]
    assert labels[:2] == ["(2, 0, 0)", "(1, 1, 0)"]


@pytest.mark.slow
def test_a_long_run_is_judged_converged():
    ds = jt.simulate(GAME, jt.TeamFP(tau=0.5), steps=500_000, trials=2)
    assert (jt.diagnose(ds)["verdict"] == "converged").all()


def test_the_command_checks_and_runs_a_crowd(tmp_path, capsys):
    assert main(["check", "blotto", "--param", "agents=100"]) == 0
    assert "100 agents, 5,151 joint actions: a crowd of 100 (3)" in capsys.readouterr().out

    run = "run blotto --param agents=4 --learner team-fp,stationary --steps 100"
    assert main([*run.split(), "--out", str(tmp_path / "run.nc")]) == 0
    assert "predicted limit" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (jt.TeamFP(groups=2), "has a Crowd.*one by one"),
        (jt.SmoothFP(), "SmoothFP needs.*one by one"),
    ],
)
def test_a_rule_that_tells_agents_apart_is_refused(learner, message):
    with pytest.raises(ValueError, match=message):
        jt.simulate(GAME, learner, steps=5)
