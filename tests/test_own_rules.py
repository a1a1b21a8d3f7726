"""Rules written on the public view: what it shows them, and the baselines that use nothing else."""

import dataclasses
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.numerics.fusing import survey
from jteamfp.numerics.keys import as_key
from tests import examples, paper

SEEN = []


@jax.tree_util.register_static
class Spy:
    """Plays at random, agent by agent, and reports what it sees."""

    def init(self, view):
        return ()

    def step(self, key, state, view):
        choices = jax.random.randint(key, (len(view.actions),), 0, np.array(view.actions))
        seen = view.step, view.choices, view.alternatives, view.realised, view.reward, choices
        jax.debug.callback(lambda *seen: SEEN.append((view.team, *map(np.array, seen))), *seen)
        return choices, state


def one_stage(game):
    potentials = {key: table[None] for key, table in game.potentials.items()}
    model = {"transitions": np.ones((1, *game.joint_sizes, 1)), "initial": [1], "horizon": 1}
    return jt.MarkovGame.from_potentials(game.actions, potentials, **model)


@pytest.mark.parametrize("kind", ["dense", "markov", "network"])
def test_the_view_shows_what_the_definitions_say(kind):
    game = (
        examples.random_network(1) if kind == "network" else examples.shifted(examples.uneven(), 3)
    )
    played, learner = (one_stage(game), jt.ModelBased(Spy())) if kind == "markov" else (game, Spy())
    SEEN.clear()
    jt.simulate(played, learner, steps=12, trials=1)
    seen, phi = (
        {(int(step), team): rest for team, step, *rest in SEEN},
        paper.whole_potentials(game),
    )
    history = [
        [np.ravel_multi_index(seen[k, m][-1], team) for m, team in enumerate(game.actions)]
        for k in range(12)
    ]
    for (k, m), (choices, alternatives, realised, reward, _) in seen.items():
        if k == 0:
            continue
        beliefs = [
            np.bincount(np.array(history)[:k, n], minlength=size) / k
            for n, size in enumerate(game.joint_sizes)
        ]
        np.testing.assert_array_equal(choices, seen[k - 1, m][-1])
        assert reward == pytest.approx(phi[m][tuple(history[k - 1])], abs=1e-5)
        tables = paper.against(phi[m], m, beliefs), phi[m][paper.freeing(history[k - 1], [m])]
        for found, table in zip((alternatives, realised), tables):
            for i, count in enumerate(game.actions[m]):
                exact = table.reshape(game.actions[m])[paper.freeing(choices, [i])]
                assert (
                    np.ptp(found[i, :count] - exact) < 1e-5 and (found[i, count:] == -np.inf).all()
                )


def test_a_rule_sees_its_own_game_in_a_list():
    games = [examples.small(seed) for seed in range(2)]
    both, one = (jt.simulate(x, jt.QLearning(), steps=2000, trials=2) for x in (games, games[1]))
    np.testing.assert_array_equal(both["strategy"][1], one["strategy"])


def test_regret_matching_closes_the_gap_of_two_lone_agents_as_its_bound_says():
    # Each agent's regret is at most range * sqrt(actions / steps) on average, and the gap is their sum.
    ds = jt.simulate(jt.catalog.oneill(), jt.RegretMatching(), steps=100_000, trials=8)
    assert ds["tng"][:, -1].mean() < 2 * 2 * np.sqrt(4 / 100_000)


def test_q_learning_of_two_lone_agents_ends_at_the_logit_equilibrium():
    game = examples.duel(np.array([[3.0, -1], [-2, 1]]))
    ds = jt.simulate(game, jt.QLearning(tau=1, rate=0.001), steps=400_000, trials=4)
    limit = paper.limit(game, [lambda q: paper.br(q, 1)] * 2)
    assert np.abs(ds["strategy"].mean("trial").values - limit).sum(1).max() < 0.02


def test_optimism_draws_the_last_iterate_in_where_plain_weights_spiral_out():
    """In a crowd of pennies the sampling noise averages out, which leaves the known deterministic spirals."""
    signs = 2 * np.indices((2,) * 8).mean(0).ravel() - 1
    game = jt.TeamGame.from_payoffs(
        [[2] * 8] * 2, [x * np.outer(signs, signs) for x in [1] * 8 + [-1] * 8]
    )
    record = jt.Record(steps=range(1900, 2001), beliefs=True)
    ds = jt.simulate(
        game,
        jt.MultiplicativeWeights(rate=2),
        steps=2000,
        trials=4,
        grid={"optimism": [0, 1]},
        record=record,
    )
    late = (ds["belief"] * ds["step"]).diff("step").values[..., 0, :] @ signs**2
    assert late[1].mean() < late[0].mean() - 0.2


def test_the_baselines_are_named_gridded_and_stored(tmp_path):
    out = str(tmp_path / "run.nc")
    run = [
        "run",
        "random-zero-sum",
        "--param",
        "agents=2",
        "--steps",
        "100",
        "--trials",
        "2",
        "--out",
        out,
    ]
    assert (
        main(
            [
                *run,
                "--learner",
                "q-learning,regret-matching",
                "--rate",
                "0.1",
                "0.2",
                "--tau",
                "0.3",
            ]
        )
        == 0
    )
    assert jt.recipe(out)["learner"] == [jt.QLearning(tau=0.3, rate=0.1), jt.RegretMatching()]
    assert main([*run, "--learner", "multiplicative-weights", "--optimism", "1"]) == 0
    assert jt.recipe(out)["learner"][0].optimism == 1
    with pytest.raises(ValueError, match="optimism"):
        jt.MultiplicativeWeights(optimism=-1)


@pytest.mark.parametrize(
    "rule", [jt.RegretMatching(), jt.QLearning(rate=0.1), jt.MultiplicativeWeights()], ids=type
)
@pytest.mark.slow
def test_the_baselines_play_a_markov_game_of_one_stage_as_they_play_the_repeated_game(rule):
    game = examples.shifted(examples.small(), 1)
    staged = jt.simulate(one_stage(game), jt.ModelBased(rule), steps=200, trials=2)["strategy"][
        :, 0, 0
    ]
    np.testing.assert_allclose(
        staged, jt.simulate(game, rule, steps=200, trials=2)["strategy"], atol=1e-5
    )


def test_quick_keys_give_jaxs_own_numbers():
    def draws(key):
        first, second = jax.random.split(jax.random.fold_in(key, 7))
        return (
            jax.random.normal(first, (2, 3)),
            jax.random.randint(second, (), 0, 99),
            jax.random.bits(key, 3, "uint8"),
        )

    for words in np.random.default_rng(0).integers(2**32, size=(3, 2), dtype=np.uint32):
        assert jax.tree.all(
            jax.tree.map(np.array_equal, draws(as_key(words, True)), draws(as_key(words, False)))
        )


def test_only_known_operations_are_fused():
    few, many = jnp.zeros(8), jnp.zeros(4096)
    assert survey(lambda x: jax.lax.cond(x[0] > 0, jnp.exp, jnp.cumsum, x).sum(), few).fusable
    for function, x in [
        (jnp.sum, many),
        (jnp.sort, few),
        (lambda x: x.at[x.argmax()].add(1), few),
        (jnp.fft.fft, few),
    ]:
        assert not survey(
            lambda x, f=function: jax.lax.scan(lambda *_: (0, jax.jit(f)(x)), 0, length=2), x
        ).fusable


TRICKS = {
    "sort": lambda key, q: jnp.argsort(q)[-1],
    "scatter": lambda key, q: q.at[jnp.array([0, 1])].add(1.0).argmax(),
    "solve": lambda key, q: jnp.linalg.solve(jnp.eye(4) + jnp.outer(q, q), q).argmax(),
    "product": lambda key, q: (jnp.outer(jnp.tile(q, 15), q) @ jnp.outer(q, q)).sum(0).argmax(),
    "vector": lambda key, q: (
        (jnp.tile(q, 15) @ jnp.outer(jnp.tile(q, 15), jnp.tile(q, 16))).argmax() % 4
    ),
    "wide": lambda key, q: jnp.tile(q, 2000).argmax() % 4,
    "nearly wide": lambda key, q: (jnp.exp(jnp.tile(q, 1000)).sum() > 1).astype(int),
    "poisson": lambda key, q: jax.random.poisson(key, 2.0) % 4,
    "choice": lambda key, q: jax.random.choice(key, 4, p=jax.nn.softmax(q)),
    "gamma": lambda key, q: jax.random.dirichlet(key, jnp.exp(q)).argmax(),
    "constant": lambda key, q: 1,
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Trick:
    name: str = dataclasses.field(metadata={"static": True})

    def init(self, view):
        return ()

    def step(self, key, state, view):
        return TRICKS[self.name](key, view.payoffs), state


@pytest.mark.slow
def test_no_rule_aborts_the_process(pytestconfig):
    code = """
from tests.test_own_rules import *
game, learners = examples.duel(np.eye(4, 2)), [Trick("sort"), jt.Stationary([1, 0])]
print(jt.simulate(game, learners, steps=50, trials=1, grid={"name": list(TRICKS)})["tng"].notnull().all().item())"""
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=pytestconfig.rootpath
    )
    assert done.stdout == "True\n", done.stderr


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0, 1, 0], "one for each of its 2 agents"),
        ([0.0, 1.0], "return an integer"),
        ([0, 2], "doesn't have"),
    ],
)
def test_a_wrong_vector_of_actions_is_refused(answer, message):
    @jax.tree_util.register_static
    class Wrong(Spy):
        def step(self, key, state, view):
            return jnp.array(answer), state

    with pytest.raises(ValueError, match=message):
        jt.simulate(examples.small(), Wrong(), steps=2, trials=1)
