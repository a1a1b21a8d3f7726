"""A huge penalty forbids an action, and every answer is that of the game without the action."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.cli import main
from tests import examples, paper
from tests.support.forbidding import forbidding

GAMES = {
    "dense": examples.uneven,
    "markov": examples.markov,
    "network": lambda seed: jt.catalog.ring(agents=2, seed=seed),
}
# Both teams' logit equilibrium at tau 0.5 in `three_rows`.
LIMIT = [0.4946, 0.5054, 0, 0.2842, 0.7158]


def three_rows(penalty):
    return examples.duel(np.array([[3, -1], [-2, 1], [-penalty, -penalty]]))


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e9, 1e12])
def test_one_forbidden_row(penalty):
    game = three_rows(penalty)
    for found in (jt.logit_equilibrium(game, 0.5), jax.jit(jt.logit_equilibrium)(game, 0.5)):
        assert found.converged
        np.testing.assert_allclose(np.concatenate(found.strategies), LIMIT, atol=1e-4)
    assert jt.solve(game).values == pytest.approx([1 / 7, -1 / 7])

    record = jt.Record(payoffs=True)
    ds = jt.simulate(game, jt.TeamFP(tau=0.5), steps=200_000, trials=2, record=record)
    ds = ds.isel(trial=0)
    strategy = ds["strategy"]
    np.testing.assert_allclose(strategy.values.ravel()[:5], LIMIT, atol=0.01)
    np.testing.assert_allclose(ds["team_tng"][-1], jt.team_nash_gap(game, strategy), atol=1e-5)
    np.testing.assert_allclose(ds["payoff"][-1], jt.team_values(game, strategy), atol=1e-5)
    assert jt.diagnose(ds)["verdict"] == "converged"


def test_the_command_prints_the_value(tmp_path, capsys):
    jt.save_game(three_rows(1e12), tmp_path / "game.json")
    assert main(["solve", str(tmp_path / "game.json")]) == 0
    assert "value 0.142857" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(6))
def test_penalties_on_single_entries_are_solved(seed):
    random = np.random.default_rng(seed)
    table = random.uniform(-1, 1, (5, 5))
    for penalty in (-1e12, 1e12):
        table[random.integers(5), random.integers(5)] = penalty
    game = examples.duel(table)
    rows, columns = jt.solve(game).strategies

    # Where two penalties cancel in play, float64 can't weigh them more finely than this.
    largest_in_a_column = (rows @ abs(table))[columns > 0].max()
    largest_in_a_row = (abs(table) @ columns)[rows > 0].max()
    last_place = 2**-52 * max(largest_in_a_column, largest_in_a_row)
    assert paper.gaps(paper.whole_potentials(game), [rows, columns]).sum() < 1e-6 + last_place


@pytest.mark.parametrize("kind", GAMES)
def test_forbidden_actions_change_no_exact_answer(kind):
    for seed in range(5):
        plain = GAMES[kind](seed)
        game, allowed, _ = forbidding(plain, seed)
        limit = jt.logit_equilibrium(plain, 0.2)
        found = jt.logit_equilibrium(game, 0.2)
        assert found.converged
        assert game.zero_sum
        for ours, mask, theirs in zip(found.strategies, allowed, limit.strategies):
            np.testing.assert_allclose(np.asarray(ours)[..., mask], theirs, atol=1e-5)
        for measure in (jt.team_nash_gap, jt.team_values):
            expected = measure(plain, limit.strategies)
            np.testing.assert_allclose(measure(game, found.strategies), expected, atol=1e-4)
        assert jt.team_nash_gap(game, jt.solve(game).strategies).sum() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "learner"),
    [
        ("dense", jt.TeamFP(tau=0.4)),
        ("dense", jt.IndependentTeamFP(tau=0.4, step_size=jt.Decay())),
        ("network", jt.TeamFP(tau=0.4)),
        ("markov", jt.ModelBased(jt.TeamFP(tau=0.4))),
        ("markov", jt.ModelFree(jt.TeamFP(tau=0.4))),
    ],
)
def test_forbidden_actions_change_no_runs_end(kind, learner):
    for seed in range(2):
        plain = GAMES[kind](seed)
        game = forbidding(plain, seed).game
        ds = jt.simulate(game, learner, steps=300_000, trials=2)
        report = jt.diagnose(ds, tolerance=0.05)
        assert (report["verdict"] == "converged").all()
        if not isinstance(learner, jt.IndependentTeamFP):
            limit = jt.predicted_limit(plain, learner)
            assert report["limit_tng"][0] == pytest.approx(limit.tng, abs=1e-3)

        play = ds["local_belief" if kind == "network" else "strategy"]
        for trial in range(2):
            exact = float(jt.team_nash_gap(game, play[trial]).sum())
            assert ds["tng"][trial, -1] == pytest.approx(exact, rel=1e-3)
            assert ("penalised" in report["advice"].values[trial]) == (exact > 10)


@pytest.mark.slow
def test_a_penalty_changes_no_fit_path_or_derivative():
    game = three_rows(1e12)
    plain = examples.duel(np.array([[3.0, -1], [-2, 1]]))
    fit = jt.fit_temperature(game, [[4946, 5054, 0], [2842, 7158]])
    assert fit.tau == pytest.approx(0.5, rel=0.01)

    path = jt.mean_dynamics(game, 0.5, beliefs=[[0.5, 0.5, 0], [0.5, 0.5]])
    np.testing.assert_allclose(path.tng, jt.mean_dynamics(plain, 0.5).tng, atol=1e-5)

    def weight_on_the_first_column(tau, game):
        return jt.logit_equilibrium(game, tau).strategies[1][0]

    slope = jax.grad(weight_on_the_first_column)
    assert slope(0.5, game) == pytest.approx(float(slope(0.5, plain)), rel=1e-4)


@pytest.mark.slow
def test_a_forbidden_state_is_solved_and_not_told_to_run_longer():
    table = np.array([[[1.0, 0], [0, 2]], np.full((2, 2), -1e9)])
    # The second row leads to the forbidden state.
    moves = np.broadcast_to(np.eye(2)[None, :, None, :], (2, 2, 2, 2))
    potentials = {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}
    game = jt.MarkovGame.from_potentials(
        [[2], [2]], potentials, transitions=moves, initial=[1, 0], horizon=2
    )
    assert jt.solve(game).values[0] == pytest.approx(2 / 3)
    ds = jt.simulate(game, jt.ModelBased(jt.TeamFP(tau=0.5)), steps=1000, trials=4)
    assert not any("run more steps" in text for text in jt.diagnose(ds)["advice"].values)
