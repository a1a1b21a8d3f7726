"""Crowds and factored tables against the dense game written out, and the known answers at full size."""

import dataclasses
import itertools
import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.cli import main
from tests import examples

TEAMS = [[jt.Crowd(agents=3, actions=2), 2], [jt.Crowd(agents=2, actions=3)], [3]]


def lumping(team):
    """`[joint action of the agents, joint action of the team]`: 1 where they are the same."""
    shapes = [
        (one.agents, one.actions, True) if isinstance(one, jt.Crowd) else (1, one, False)
        for one in team
    ]
    rows, found = [tuple(row) for row in jt.joint_actions(team).tolist()], []
    for choices in itertools.product(
        *(itertools.product(range(k), repeat=n) for n, k, _ in shapes)
    ):
        parts = [
            np.bincount(own, minlength=k) if crowd else own
            for own, (_, k, crowd) in zip(choices, shapes)
        ]
        found.append(rows.index(tuple(np.concatenate(parts))))
    return np.eye(len(rows))[found]


def mixed(seed=0, teams=TEAMS):
    """Three teams, with crowds and plain agents, factored and dense tables, and a term of a team's own."""
    random, sizes = np.random.default_rng(seed), [len(jt.joint_actions(team)) for team in teams]
    low = jt.LowRank(random.uniform(-1, 1, (sizes[0], 2)), random.uniform(-1, 1, (sizes[1], 2)))
    dense, other = random.uniform(-1, 1, (sizes[0], sizes[2])), random.uniform(-1, 1, (sizes[1], 1))
    mirror = jt.LowRank(other, random.uniform(-1, 1, (sizes[2], 1)))
    potentials = {
        (0, 1): low,
        (1, 0): -low.T,
        (0, 2): dense,
        (2, 0): -dense.T,
        (0,): random.uniform(0, 1, sizes[0]),
    }
    return jt.TeamGame.from_potentials(
        teams, {**potentials, (1, 2): mirror, (2, 1): -mirror.right @ other.T}
    )


def written_out(game):
    lumps = [lumping(team) for team in game.actions]
    agents = [
        [n for one in team for n in [getattr(one, "actions", one)] * getattr(one, "agents", 1)]
        for team in game.actions
    ]
    tables = {
        key: t.left @ t.right.T if isinstance(t, jt.LowRank) else t
        for key, t in game.potentials.items()
    }
    tables = {
        key: lumps[key[0]] @ t @ lumps[key[1]].T if key[1:] else lumps[key[0]] @ t
        for key, t in tables.items()
    }
    return jt.TeamGame.from_potentials(agents, tables), lumps


GAME, (PLAIN, LUMPS) = mixed(), written_out(mixed())


def lumped(strategies):
    return [np.asarray(p) @ lump for p, lump in zip(strategies, LUMPS)]


def test_joint_actions_list_each_count_vector_once():
    for agents, actions in [(1, 4), (5, 1), (4, 3), (3, 6)]:
        ways = itertools.combinations_with_replacement(range(actions), agents)
        expected = [np.bincount(way, minlength=actions).tolist() for way in ways]
        assert jt.joint_actions([jt.Crowd(agents=agents, actions=actions)]).tolist() == expected
    assert jt.joint_actions([2, 3]).tolist() == [
        list(row) for row in itertools.product(range(2), range(3))
    ]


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
    ours, theirs = jt.predicted_limit(GAME, learner), jt.predicted_limit(PLAIN, learner)
    assert ours.converged and GAME.zero_sum
    np.testing.assert_allclose(
        np.concatenate(ours.strategies), np.concatenate(lumped(theirs.strategies)), atol=1e-8
    )
    np.testing.assert_allclose(
        [*ours.team_tng, ours.bound], [*theirs.team_tng, theirs.bound], atol=1e-8
    )
    np.testing.assert_allclose(
        jt.team_values(GAME, ours.strategies), jt.team_values(PLAIN, theirs.strategies)
    )
    chains = (
        jt.revision_chain(GAME, learner, ours.strategies),
        jt.revision_chain(PLAIN, learner, theirs.strategies),
    )
    for small, large, lump in zip(*chains, LUMPS):
        np.testing.assert_allclose(lump @ small.transition, large.transition @ lump, atol=1e-7)
    # The agents' chain also has modes that only swap agents, which the counts never show.
    times = jt.relaxation_time(GAME, learner, ours.strategies)
    np.testing.assert_allclose(
        times, [1 / (1 - np.sort(abs(np.linalg.eigvals(c.transition)))[-2]) for c in chains[0]]
    )
    assert (times <= jt.relaxation_time(PLAIN, learner, theirs.strategies) + 1e-6).all()


@pytest.mark.slow
def test_derivatives_paths_and_fits_are_those_of_the_game_written_out():
    def gap(game, tau, scale):
        game = dataclasses.replace(
            game, potentials={**game.potentials, (0,): scale * game.potentials[0,]}
        )
        return jt.team_nash_gap(game, jt.logit_equilibrium(game, tau).strategies).sum()

    slopes = jax.jit(jax.vmap(jax.grad(gap, (1, 2)), (None, 0, None)))
    np.testing.assert_allclose(
        *(slopes(game, jnp.array([0.2, 0.5]), 1.0) for game in (GAME, PLAIN)), atol=1e-4
    )
    np.testing.assert_allclose(
        *(jt.mean_dynamics(game, 0.3, points=5).tng for game in (GAME, PLAIN)), atol=1e-5
    )
    counts = [1000 * np.asarray(p) for p in jt.logit_equilibrium(GAME, 0.3).strategies]
    assert jt.fit_temperature(GAME, counts).tau == pytest.approx(0.3, rel=1e-3)


def test_a_factored_table_gives_the_dense_tables_own_play():
    game = mixed(teams=[[2, 3], [9], [3]])
    ours, theirs = (
        jt.simulate(
            one,
            [jt.TeamFP(), jt.QLearning(), jt.SmoothFP()],
            steps=400,
            trials=2,
            record=jt.Record(payoffs=True),
        )
        for one in (game, written_out(game)[0])
    )
    for name in ("strategy", "tng", "payoff"):
        np.testing.assert_allclose(ours[name], theirs[name], atol=1e-5)


@pytest.mark.parametrize(
    "learners",
    [
        [jt.TeamFP(tau=0.3), jt.IndependentTeamFP(tau=0.3, delta=0.5), jt.TeamFP(tau=0.3)],
        [jt.IndependentTeamFP(tau=0.3, delta=0.5), jt.TeamFP(tau=0.3), jt.TeamFP(tau=0.3)],
    ],
)
def test_a_crowds_play_has_the_law_of_its_agents(learners):
    trials = 6000
    ours, theirs = (
        jt.simulate(game, learners, steps=6, trials=trials, record=1) for game in (GAME, PLAIN)
    )
    for m, lump in enumerate(LUMPS):
        first, second = (
            ours["strategy"].values[:, m, : lump.shape[1]],
            theirs["strategy"].values[:, m, : len(lump)] @ lump,
        )
        for a, b in ((first, second), (first**2, second**2)):
            assert (
                abs(a.mean(0) - b.mean(0)) < 4.5 * np.sqrt((a.var(0) + b.var(0)) / trials)
            ).all()


@pytest.mark.slow
def test_rules_with_a_state_for_each_agent_play_a_crowd_as_they_play_its_agents():
    learners, start = (
        [jt.RegretMatching(), jt.MultiplicativeWeights(), jt.QLearning()],
        jt.Start(actions=[[1, 0, 1, 1], [2, 0], 1]),
    )
    ours, theirs = (
        jt.simulate(game, learners, steps=200, trials=2, start=start) for game in (GAME, PLAIN)
    )
    for m, lump in enumerate(LUMPS):
        found = ours["strategy"].values[:, m, : lump.shape[1]]
        np.testing.assert_allclose(
            found, theirs["strategy"].values[:, m, : len(lump)] @ lump, atol=1e-6
        )
    np.testing.assert_allclose(
        ours["marginal"][:, 0], theirs["marginal"][:, :3].mean("agent"), atol=1e-6
    )


@pytest.mark.slow
def test_a_sweep_is_judged_stored_resumed_and_drawn(tmp_path):
    games, learners = (
        [mixed(0), mixed(1)],
        [jt.TeamFP(), examples.Logit(), jt.Stationary([0.2, 0.3, 0.5])],
    )
    options = {"steps": 3000, "trials": 2, "grid": {"tau": [0.3, 0.5]}, "checkpoint_every": 1e-4}
    whole = jt.simulate(games, learners, **options)
    with pytest.raises(RuntimeError):
        jt.simulate(
            games,
            learners,
            **options,
            checkpoint=tmp_path / "run.ckpt",
            executor=examples.Inline(10),
        )
    assert jt.simulate(games, learners, **options, checkpoint=tmp_path / "run.ckpt").identical(
        whole
    )
    whole.to_netcdf(tmp_path / "run.nc")
    jt.save_game(games[1], tmp_path / "game.json")
    for game in (
        jt.recipe(tmp_path / "run.nc", learner=learners)["game"][1],
        jt.load_game(tmp_path / "game.json"),
    ):
        assert jax.tree.all(jax.tree.map(np.array_equal, game, games[1]))
    labels = [
        label.get_text()
        for label in jt.plot.strategies(whole.isel(game=0, tau=0), team=1).get_yticklabels()
    ]
    assert labels[:2] == ["(2, 0, 0)", "(1, 1, 0)"]
    ds = jt.simulate(GAME, jt.TeamFP(tau=0.5), steps=500_000, trials=2)
    assert (jt.diagnose(ds)["verdict"] == "converged").all()


def test_zero_sum_finds_one_leaking_entry_without_the_product():
    game = jt.catalog.seek_attack_defend()
    table, spike = game.potentials[0, 1], np.eye(1, 28561, 777).T
    fine = jt.LowRank(np.c_[table.left, -1e12 * spike], np.c_[table.right, np.ones(28561)])
    leaky = jt.LowRank(np.c_[fine.left, 0.01 * spike], np.c_[fine.right, spike])
    tracemalloc.start()
    found = [
        jt.TeamGame.from_potentials(game.actions, {(0, 1): t, (1, 0): -table.T}).zero_sum
        for t in (fine, leaky)
    ]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [True, False] and peak < 10**8


def test_seek_attack_defend_pays_as_its_story_says():
    def keeps(own, other):
        seeking = [j for j in own if j <= 3]
        earners = [j for j in seeking if j == 1 or max(seeking) - min(seeking) <= 1]
        return (
            0
            if other.count(4) >= 2 and 5 not in own
            else sum(1 + (j / 3) ** 2 for j in earners if j)
        )

    rows = list(itertools.product(range(6), repeat=3))
    for crowd in (False, True):
        table = written_out(jt.catalog.seek_attack_defend(agents=3, levels=3, crowd=crowd))[
            0
        ].potentials[0, 1]
        np.testing.assert_allclose(
            table, [[keeps(a, b) - keeps(b, a) for b in rows] for a in rows], atol=1e-12
        )


def test_the_airports_intruders_as_a_crowd():
    crowd, plain = (
        jt.catalog.airport(gates=3, values=[1, 2, 3], crowd=one) for one in (True, False)
    )
    np.testing.assert_allclose(written_out(crowd)[0].potentials[0, 1], plain.potentials[0, 1])
    assert crowd.joint_action_name(1, 1) == "2 x idle + 1 x gate 1"
    many = jt.catalog.airport(
        gates=3, intruders=20, crowd=True
    )  # whose table is run by the chief's actions
    ds = jt.simulate(many, jt.TeamFP(tau=0.5), steps=2000, trials=1)
    np.testing.assert_allclose(
        ds["team_tng"][0, -1], jt.team_nash_gap(many, ds["strategy"][0]), atol=1e-4
    )


@pytest.mark.parametrize(
    ("name", "tau", "gap"),
    [
        ("blotto", 0.1, 0.8597),
        ("seek_attack_defend", 0.5, 1.7839),
        ("seek_attack_defend", 0.3, 0.8377),
    ],
)
def test_the_known_logit_gaps(name, tau, gap):
    game = getattr(jt.catalog, name)()
    limit = jt.predicted_limit(game, jt.TeamFP(tau=tau))
    assert round(float(limit.tng), 4) == gap
    if name == "blotto":
        assert (
            jt.relaxation_time(game, jt.TeamFP(tau=tau), limit.strategies).round(1).tolist()
            == [63.5] * 2
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tau", "gap"), [("blotto", 0.1, 0.8597), ("seek_attack_defend", 0.3, 0.8377)]
)
def test_long_runs_end_at_the_known_gaps(name, tau, gap):
    ds = jt.simulate(getattr(jt.catalog, name)(), jt.TeamFP(tau=tau), steps=10**7, trials=4)
    assert abs(ds["tng"][:, -1].mean() - gap) < 0.02 and "unknown" not in jt.diagnose(ds)["verdict"]


@pytest.mark.parametrize("team", [[6] * 4, [jt.Crowd(agents=12, actions=3), 2, 4]])
def test_a_verdict_has_the_relaxation_time_of_the_sparse_chain(team):
    size = len(jt.joint_actions(team))
    game = jt.TeamGame.from_potentials(
        [team], {(0,): np.random.default_rng(0).uniform(-1, 1, size)}
    )
    report = jt.diagnose(ds := jt.simulate(game, jt.TeamFP(tau=0.3), steps=20_000, trials=1)).isel(
        trial=0
    )
    assert size > 512 and report["verdict"] == "moving" and not report["relaxation_is_bound"].any()
    exact = jt.relaxation_time(game, jt.TeamFP(tau=0.3), ds["strategy"][0])
    np.testing.assert_allclose(report["relaxation_time"], exact, rtol=0.01)


def test_a_team_of_a_hundred_thousand_joint_actions_has_its_closed_form():
    # Agents who don't affect one another forget the start as soon as each has revised.
    own = jt.joint_actions([10] * 5) @ np.linspace(0.01, 0.05, 5)
    game = jt.TeamGame.from_potentials([[10] * 5], {(0,): own})
    report = jt.diagnose(jt.simulate(game, jt.TeamFP(), steps=1000, trials=1))
    assert report["verdict"] == "moving" and report["relaxation_time"].item() == pytest.approx(
        5, rel=0.01
    )


def test_the_command_checks_and_runs_a_crowd(tmp_path, capsys):
    assert main(["check", "blotto", "--param", "agents=100"]) == 0
    assert "100 agents, 5,151 joint actions: a crowd of 100 (3)" in capsys.readouterr().out
    run = [
        "run",
        "blotto",
        "--param",
        "agents=4",
        "--learner",
        "team-fp,stationary",
        "--steps",
        "100",
    ]
    assert (
        main([*run, "--out", str(tmp_path / "run.nc")]) == 0
        and "predicted limit" in capsys.readouterr().out
    )


def test_bad_input_is_refused_with_the_forms_that_fit(tmp_path):
    crowd, build = [jt.Crowd(agents=20, actions=3)], jt.TeamGame.from_potentials
    model = {"transitions": [], "initial": [1], "horizon": 1}
    for attempt, message in [
        (
            lambda: build([crowd, [2]], {(0, 1): np.zeros((230, 2))}),
            r"shape \(231, 2\).*jt.joint_actions",
        ),
        (
            lambda: build([crowd, [2]], {(0, 1): jt.LowRank(np.ones((9, 1)), np.ones((2, 1)))}),
            "9 and 2 rows",
        ),
        (lambda: jt.LowRank(np.ones((9, 2)), np.ones((2, 9))), "unequal ranks"),
        (lambda: jt.Crowd(agents=1000, actions=10), "count vectors, and the limit is"),
        (lambda: build([crowd, [2]], {(0, 1): lambda a, b: 0}), "is a function.*jt.joint_actions"),
        (
            lambda: build([[13] * 4] * 2, {}),
            "jt.LowRank tables, if their rank is at most 1,174; or a jt.Crowd, if",
        ),
        (lambda: build([[3] * 20] * 2, {}), "limit is 4,194,304; use a jt.Crowd, if"),
        (lambda: jt.MarkovGame.from_potentials([crowd], {}, **model), "MarkovGame takes no Crowd"),
        (lambda: jt.NetworkGame.from_factors([crowd, [2]], []), "NetworkGame takes no Crowd"),
        (lambda: jt.simulate(GAME, jt.TeamFP(groups=2), steps=5), "has a Crowd.*one by one"),
        (lambda: jt.simulate(GAME, jt.SmoothFP(), steps=5), "SmoothFP needs.*one by one"),
        (lambda: jt.save_game(GAME, tmp_path / "game.nfg"), "can't hold a Crowd or a LowRank"),
    ]:
        with pytest.raises(ValueError, match=message):
            attempt()
