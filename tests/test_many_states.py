"""Sparse transitions, discounts and noisy rewards."""

import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse

import jteamfp as jt
from tests import examples, paper

RULE = jt.TeamFP(tau=0.3)


def ragged(states=12, seed=0):
    """Rows of one or two next states, but for state 3, whose first row leads everywhere."""
    random = np.random.default_rng(seed)
    rows = np.zeros((states * 8, states))
    for row in rows:
        np.add.at(row, random.integers(states, size=2), random.dirichlet([2, 2]))
    rows[3 * 8] = random.dirichlet(np.ones(states))
    return rows


def built(transitions, **options):
    states = transitions.shape[-1]
    table = np.random.default_rng(1).uniform(-1, 1, (states, 4, 2))
    potentials = {(0, 1): table + 3, (1, 0): -table.swapaxes(1, 2)}
    options = {"initial": np.full(states, 1 / states), "horizon": 3, "discount": 0.7, **options}
    return jt.MarkovGame.from_potentials(
        [[2, 2], [2]], potentials, transitions=transitions, **options
    )


def sparse(rows, **options):
    return built(scipy.sparse.csr_array(rows), **options)


def value_iteration(game, strategies, team):
    """A team's best value against the other's strategy."""
    values = np.zeros(len(game.initial))
    for h in reversed(range(game.horizon)):
        q = [
            paper.whole_potentials(game, (s,))[team] + game.discount * game.transitions[s] @ values
            for s in range(12)
        ]
        values = np.array(
            [paper.against(q[s], team, [p[h, s] for p in strategies]).max() for s in range(12)]
        )
    return game.initial @ values


@pytest.mark.parametrize(
    "rows", [ragged(), ragged()[np.arange(96) // 8 * 8 + 1], 0.9 * ragged() + 0.1 / 12]
)
def test_discounted_gaps_agree_with_value_iteration_in_either_form(rows):
    dense, random = built(rows), np.random.default_rng(2)
    strategies = [random.dirichlet(np.ones(n), (3, 12)) for n in (4, 2)]
    exact = [value_iteration(dense, strategies, m) for m in range(2)] - paper.markov_values(
        dense, strategies
    )
    for game in (dense, sparse(rows)):
        np.testing.assert_allclose(jt.team_nash_gap(game, strategies), exact, rtol=1e-6)
        np.testing.assert_allclose(jax.jit(jt.team_nash_gap)(game, strategies), exact, rtol=1e-4)


def test_equilibria_are_those_of_the_dense_form():
    dense, game = built(ragged()), sparse(ragged())
    found = jt.solve(game)
    np.testing.assert_allclose(
        found.values, [value_iteration(dense, found.strategies, m) for m in range(2)], atol=1e-5
    )
    traced = jax.jit(lambda game: jt.logit_equilibrium(game, 0.3).strategies)(
        dense
    )  # which keeps its zeros
    for ours, theirs in zip(jt.logit_equilibrium(game, 0.3).strategies, traced):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize("wide", [False, True])
def test_sparse_discounted_play_follows_the_papers_laws(wide, monkeypatch):
    monkeypatch.setattr("jteamfp.engine.rollout.default_platform", lambda: "gpu" if wide else "cpu")
    dense, cold = (
        built(ragged()),
        jt.TeamFP(tau=1e-4),
    )  # so that any error in Q makes some move impossible
    learners, record = [jt.ModelBased(cold, q_start=1), jt.ModelFree(cold)], jt.Record(actions=True)
    run = jt.rollout(
        jax.random.key(0),
        sparse(ragged()),
        learners,
        steps=600,
        start=jt.Start(actions=[1, 1]),
        record=record,
    )
    phi = np.stack([paper.whole_potentials(dense, (s,)) for s in range(12)], 1)
    rules = [
        {
            "kind": "team",
            "tau": 1e-4,
            "model": True,
            "q0": lambda *_: 1,
            "beta": lambda c: 1 / (c + 1),
        },
        {
            "kind": "team",
            "tau": 1e-4,
            "model": False,
            "q0": lambda n, r: n * r.max(),
            "beta": lambda c: 4 / (4 + c),
        },
    ]
    model, draws = (
        paper.Episodic(dense, rules, [[phi[0]] * 2, [phi[1]]], [1, 1], lambda c: 1 / (c + 1)),
        [[], [], []],
    )
    for visited, played in zip(run.visited.tolist(), run.played.tolist()):
        for h, s in enumerate(visited):
            draws[2].append(
                (dense.transitions[visited[h - 1], *played[h - 1]] if h else dense.initial, s, 0)
            )
            for m, action in enumerate(played[h]):
                draws[m].append((model.law(h, s, m), action, model.last[h, s][m]))
        model.update(visited, played)
    assert max(map(paper.surprise, draws)) < 4.5
    np.testing.assert_allclose(
        run.tng[-1], jt.team_nash_gap(dense, run.strategies).sum(), rtol=1e-4
    )


@pytest.mark.slow
def test_games_of_any_pattern_run_in_one_list_and_come_back_from_a_file(tmp_path):
    games = [
        sparse(ragged()),
        built(0.9 * ragged() + 0.1 / 12, discount=1),
        sparse(np.tile(np.eye(12)[5], (96, 1))),
    ]
    options = {"steps": 30, "trials": 2, "record": jt.Record(actions=True, payoffs=True)}
    together = jt.simulate(games, jt.ModelBased(RULE), **options)
    for g, game in enumerate(games[:2]):
        key = jax.random.fold_in(jax.random.key(0), 1)
        alone = jax.jit(
            lambda game, key=key: jt.rollout(
                key, game, jt.ModelBased(RULE), steps=30, record=options["record"]
            )
        )(game)
        np.testing.assert_array_equal(together["visited"][g, 1], alone.visited)
        np.testing.assert_allclose(together["tng"][g, 1], alone.tng, rtol=1e-4)
    together.to_netcdf(tmp_path / "run.nc")
    back = jt.recipe(tmp_path / "run.nc")["game"][0]
    assert back.discount == 0.7 and back.transitions.nnz == np.count_nonzero(ragged())


def test_a_game_file_stays_sparse(tmp_path):
    path = tmp_path / "game.json"
    jt.save_game(sparse(ragged(), reward_noise=0.25), path)
    document, back = json.loads(path.read_text()), jt.load_game(path)
    assert document["version"] == 2 and len(document["transitions"]["rows"]) == np.count_nonzero(
        ragged()
    )
    assert (back.discount, back.reward_noise) == (0.7, 0.25)
    np.testing.assert_array_equal(back.transitions.toarray(), ragged())
    for key, wrong, message in [
        ("rows", 96, "0 to 95"),
        ("next_states", 0.5, "0 to 11"),
        ("probabilities", 9, "state 0"),
    ]:
        entries = {**document["transitions"], key: [wrong, *document["transitions"][key][1:]]}
        path.write_text(json.dumps({**document, "transitions": entries}))
        with pytest.raises(ValueError, match=message):
            jt.load_game(path)


@pytest.mark.parametrize(
    "form", [scipy.sparse.coo_array, scipy.sparse.csc_matrix, scipy.sparse.lil_array]
)
def test_any_scipy_format_will_do(form):
    game = built(form(ragged().astype(np.float32)))
    np.testing.assert_allclose(built(game.transitions).transitions.toarray(), ragged(), rtol=1e-6)


def changed(row):
    rows = ragged()
    rows[5 * 8 + 3] = np.r_[row, np.zeros(12 - len(row))]
    return rows


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (changed([0.4, 0.4]), {}, r"state 5 .* \[1, 1\].* sums to 0.8"),
        (changed([]), {}, "state 5 .* sums to 0;"),
        (changed([1.5, -0.5]), {}, "state 5 .* entry -0.5"),
        (changed([np.nan]), {}, "state 5 .* nan"),
        (ragged()[1:], {}, r"\(95, 12\).* \(96, 12\)"),
        (ragged(), {"discount": 0}, r"discount .*\(0, 1\], not 0"),
        (ragged(), {"discount": 1.1}, "not 1.1"),
        (ragged(), {"reward_noise": -1}, "reward_noise.* not -1"),
        (ragged(), {"horizon": None, "discount": 0.9}, "horizon=66"),
        (ragged(), {"horizon": np.inf, "discount": 1}, "discount under 1"),
    ],
)
def test_a_wrong_model_is_named(rows, options, message):
    with pytest.raises(ValueError, match=message):
        sparse(rows, **options)


def test_limits_count_what_is_stored():
    states = 20_000
    chain = scipy.sparse.csr_array(
        (np.ones(8 * states), np.arange(8 * states) % states, np.arange(8 * states + 1))
    )
    assert built(chain).transitions.nnz == 8 * states
    with pytest.raises(ValueError, match="SciPy sparse"):
        built(np.broadcast_to(0.0, (states, 4, 2, states)))


def test_a_value_has_a_derivative_in_the_discount():
    strategies = [np.full((3, 12, n), 1 / n) for n in (4, 2)]

    def gap(discount):
        return jt.team_nash_gap(sparse(ragged(), discount=discount), strategies).sum()

    np.testing.assert_allclose(
        jax.grad(gap)(jnp.float32(0.7)), (gap(0.71) - gap(0.69)) / 0.02, rtol=1e-2
    )


def one_stage(plain, noise):
    model = {
        "transitions": np.ones((1, *plain.joint_sizes, 1)),
        "initial": [1],
        "horizon": 1,
        "reward_noise": noise,
    }
    return jt.MarkovGame.from_potentials(
        plain.actions, {key: t[None] for key, t in plain.potentials.items()}, **model
    )


def test_one_stage_is_a_repeated_game_learnt_from_noisy_samples():
    plain = examples.small()
    ds = jt.simulate(one_stage(plain, 1.0), jt.ModelFree(RULE), steps=400_000, trials=4)
    exact = paper.limit(plain, [lambda q: paper.br(q, 0.3)] * 2)
    np.testing.assert_allclose(ds["strategy"].values.reshape(4, 2, 4).mean(0), exact, atol=0.02)


def test_the_noise_is_uniform_with_its_half_width():
    # Q starts at 0 and takes in a reward of 0.25 whole. A cold agent repeats that action unless the noise undid it.
    game = one_stage(jt.TeamGame.from_potentials([[2]], {(0,): [0.25, 0.25]}), 1.0)
    learner, record = jt.ModelFree(jt.TeamFP(tau=1e-4), q_start=0), jt.Record(actions=True)
    played = jt.simulate(game, learner, steps=2, trials=4000, record=record)[
        "played"
    ].values.reshape(4000, 2)
    assert abs((played[:, 0] != played[:, 1]).mean() - 0.375) < 4.5 * np.sqrt(0.375 * 0.625 / 4000)
