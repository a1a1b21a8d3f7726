"""A huge penalty forbids an action, and changes nothing else: the answers are those of the game without it."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.cli import main
from tests import examples, paper

SIZES = [1e3, 1e7, 1e9, 1e12]


def three_rows(penalty):
    return examples.duel(np.array([[3, -1], [-2, 1], [-penalty, -penalty]]))


@pytest.mark.parametrize("penalty", SIZES)
def test_one_forbidden_row(penalty):
    game, limit = three_rows(penalty), [0.4946, 0.5054, 0, 0.2842, 0.7158]
    for found in (jt.logit_equilibrium(game, 0.5), jax.jit(jt.logit_equilibrium)(game, 0.5)):
        assert found.converged
        np.testing.assert_allclose(np.concatenate(found.strategies), limit, atol=1e-4)
    assert jt.solve(game).values == pytest.approx([1 / 7, -1 / 7])
    ds = jt.simulate(
        game, jt.TeamFP(tau=0.5), steps=200_000, trials=2, record=jt.Record(payoffs=True)
    ).isel(trial=0)
    np.testing.assert_allclose(ds["strategy"].values.ravel()[:5], limit, atol=0.01)
    np.testing.assert_allclose(
        ds["team_tng"][-1], jt.team_nash_gap(game, ds["strategy"]), atol=1e-5
    )
    np.testing.assert_allclose(ds["payoff"][-1], jt.team_values(game, ds["strategy"]), atol=1e-5)
    assert jt.diagnose(ds)["verdict"] == "converged"


def test_the_command_prints_the_value(tmp_path, capsys):
    jt.save_game(three_rows(1e12), tmp_path / "game.json")
    assert (
        main(["solve", str(tmp_path / "game.json")]) == 0
        and "value 0.142857" in capsys.readouterr().out
    )


@pytest.mark.parametrize("penalty", [1e4, 1e6, 1e12, 1e18])
def test_a_penalty_hides_no_leak(penalty):
    first = np.array([[2, 0, 0], [0, 1, 0], [-penalty, 0, 0]])
    second = np.array([[1, 0, -1], [0, 2, -1], [penalty, 0, 0]])
    assert not jt.TeamGame.from_payoffs([[3], [3]], [first, second]).zero_sum
    assert jt.TeamGame.from_payoffs([[3], [3]], [first, -first]).zero_sum
    model = {"transitions": np.ones((1, 3, 3, 1)), "initial": [1], "horizon": 2}
    assert not jt.MarkovGame.from_payoffs([[3], [3]], [first[None], second[None]], **model).zero_sum
    with pytest.raises(ValueError, match="has no potential"):
        jt.TeamGame.from_payoffs([[3, 3]], [first, np.where(abs(first) > 9, first, second)])


@pytest.mark.parametrize("seed", range(6))
def test_penalties_on_single_entries_are_solved(seed):
    random = np.random.default_rng(seed)
    table = random.uniform(-1, 1, (5, 5))
    table[random.integers(5), random.integers(5)], table[random.integers(5), random.integers(5)] = (
        -1e12,
        1e12,
    )
    game = examples.duel(table)
    rows, columns = jt.solve(game).strategies
    # Where two penalties cancel in play, float64 can't weigh them more finely than this.
    last_place = 2**-52 * max(
        (rows @ abs(table))[columns > 0].max(), (abs(table) @ columns)[rows > 0].max()
    )
    assert paper.gaps(paper.whole_potentials(game), [rows, columns]).sum() < 1e-6 + last_place


def forbidding(game, seed):
    """`game` where each team's first agent has one more action, at a random place, that costs it 1e7 to 1e12.

    Also each team's joint actions that are the old ones. The penalty is paid to the next team.
    """
    random, count = np.random.default_rng(seed), len(game.actions)
    actions = [[team[0] + 1, *team[1:]] for team in game.actions]
    places, fines = (
        [random.integers(team[0]) for team in actions],
        10.0 ** random.uniform(7, 12, count),
    )
    barred = [np.indices(team)[0].ravel() == place for team, place in zip(actions, places)]
    source = [np.maximum(np.cumsum(~mask) - 1, 0) for mask in barred]
    if isinstance(game, jt.NetworkGame):
        firsts = {int(sum(map(len, game.actions[:m]))): m for m in range(count)}
        factors = []
        for factor in game.factors:
            table = factor.table
            for axis, agent in enumerate(factor.agents):
                table = (
                    np.insert(table, places[firsts[agent]], 0.5, axis) if agent in firsts else table
                )
            factors.append(
                jt.Factor(
                    winner=factor.winner, loser=factor.loser, agents=factor.agents, table=table
                )
            )
        for agent, m in firsts.items():
            fine = -fines[m] * np.eye(actions[m][0])[places[m]]
            factors.append(jt.Factor(winner=m, loser=(m + 1) % count, agents=[agent], table=fine))
        return jt.NetworkGame.from_factors(actions, factors), [~mask for mask in barred]
    potentials = {
        (m, n): t[..., source[m][:, None], source[n]] for (m, n), t in game.potentials.items()
    }
    for m, n in ((m, (m + 1) % count) for m in range(count)):
        potentials[m, n] -= fines[m] * barred[m][:, None]
        potentials[n, m] += fines[m] * barred[m]
    if isinstance(game, jt.TeamGame):
        return jt.TeamGame.from_potentials(actions, potentials), [~mask for mask in barred]
    model = {
        "transitions": game.transitions[:, source[0][:, None], source[1]],
        "initial": game.initial,
    }
    return jt.MarkovGame.from_potentials(actions, potentials, horizon=game.horizon, **model), [
        ~mask for mask in barred
    ]


GAMES = {
    "dense": examples.uneven,
    "markov": examples.markov,
    "network": lambda s: jt.catalog.ring(agents=2, seed=s),
}


@pytest.mark.parametrize("kind", GAMES)
def test_forbidden_actions_change_no_exact_answer(kind):
    for seed in range(5):
        plain = GAMES[kind](seed)
        (game, allowed), limit = forbidding(plain, seed), jt.logit_equilibrium(plain, 0.2)
        found = jt.logit_equilibrium(game, 0.2)
        assert found.converged and game.zero_sum
        for ours, mask, theirs in zip(found.strategies, allowed, limit.strategies):
            np.testing.assert_allclose(np.asarray(ours)[..., mask], theirs, atol=1e-5)
        for measure in (jt.team_nash_gap, jt.team_values):
            np.testing.assert_allclose(
                measure(game, found.strategies), measure(plain, limit.strategies), atol=1e-4
            )
        assert jt.team_nash_gap(game, jt.solve(game).strategies).sum() < 1e-6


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
@pytest.mark.slow
def test_forbidden_actions_change_no_runs_end(kind, learner):
    for seed in range(2):
        plain = GAMES[kind](seed)
        game = forbidding(plain, seed)[0]
        ds = jt.simulate(game, learner, steps=300_000, trials=2)
        report = jt.diagnose(ds, tolerance=0.05)
        assert (report["verdict"] == "converged").all()
        if not isinstance(learner, jt.IndependentTeamFP):
            assert report["limit_tng"][0] == pytest.approx(
                jt.predicted_limit(plain, learner).tng, abs=1e-3
            )
        for trial in range(2):
            exact = jt.team_nash_gap(
                game, ds["local_belief" if kind == "network" else "strategy"][trial]
            ).sum()
            assert ds["tng"][trial, -1] == pytest.approx(float(exact), rel=1e-3)
            assert ("penalised" in report["advice"].values[trial]) == (exact > 10)


@pytest.mark.slow
def test_a_penalty_changes_no_fit_path_or_derivative():
    game, plain = three_rows(1e12), examples.duel(np.array([[3.0, -1], [-2, 1]]))
    assert jt.fit_temperature(game, [[4946, 5054, 0], [2842, 7158]]).tau == pytest.approx(
        0.5, rel=0.01
    )
    paths = (
        jt.mean_dynamics(game, 0.5, beliefs=[[0.5, 0.5, 0], [0.5, 0.5]]),
        jt.mean_dynamics(plain, 0.5),
    )
    np.testing.assert_allclose(paths[0].tng, paths[1].tng, atol=1e-5)
    slopes = [
        jax.grad(lambda tau, g=g: jt.logit_equilibrium(g, tau).strategies[1][0])(0.5)
        for g in (game, plain)
    ]
    assert slopes[0] == pytest.approx(float(slopes[1]), rel=1e-4)


@pytest.mark.slow
def test_a_forbidden_state_is_solved_and_not_told_to_run_longer():
    table = np.array([[[1.0, 0], [0, 2]], [[-1e9] * 2] * 2])
    moves = np.broadcast_to(
        np.eye(2)[None, :, None, :], (2, 2, 2, 2)
    )  # the second row leads to the forbidden state
    potentials = {(0, 1): table, (1, 0): -table.swapaxes(1, 2)}
    game = jt.MarkovGame.from_potentials(
        [[2], [2]], potentials, transitions=moves, initial=[1, 0], horizon=2
    )
    assert jt.solve(game).values[0] == pytest.approx(2 / 3)
    report = jt.diagnose(jt.simulate(game, jt.ModelBased(jt.TeamFP(tau=0.5)), steps=1000, trials=4))
    assert not any("run more steps" in text for text in report["advice"].values)
