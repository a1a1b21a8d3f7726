"""Games with tables over three or more teams: how they are built, scored, stored and refused."""

import itertools
import json

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.forms.tables import higher
from jteamfp.seam.registry import form_of
from tests import paper
from tests.support import forms

SHAPE = (2, 3, 4)
PLAYERS = [[2], [3], [4]]


def random_payoffs(seed=0):
    return np.random.default_rng(seed).normal(size=(3, *SHAPE))


def random_strategies(game, batch=()):
    random = np.random.default_rng(1)
    return [random.dirichlet(np.ones(size), batch) for size in game.joint_sizes]


def values(phi, strategies):
    return [paper.against(phi[m], m, strategies) @ own for m, own in enumerate(strategies)]


def test_the_gap_and_the_values_are_those_of_the_whole_table():
    game = forms.higher()
    phi = paper.whole_potentials(game)
    strategies = random_strategies(game)
    for gap in (jt.team_nash_gap, jax.jit(jt.team_nash_gap)):
        np.testing.assert_allclose(gap(game, strategies), paper.gaps(phi, strategies), atol=1e-6)
    np.testing.assert_allclose(jt.team_values(game, strategies), values(phi, strategies), atol=1e-6)


def test_a_batch_is_paid_block_by_block(monkeypatch):
    monkeypatch.setattr(higher, "_BLOCK_ENTRIES", 40)
    table = random_payoffs()
    random = np.random.default_rng(0)
    strategies = [random.normal(size=(5, size)) for size in SHAPE]
    expected = np.einsum("rijk,bi,bj,bk->br", table, *strategies)
    np.testing.assert_allclose(higher.against_all(table, strategies), expected)


def test_a_run_records_the_values_of_its_beliefs():
    game = forms.higher()
    ds = jt.simulate(game, jt.TeamFP(), steps=200, trials=2, record=jt.Record(payoffs=True))
    final = ds["strategy"].values[0]
    strategies = [final[team, :size] for team, size in enumerate(game.joint_sizes)]
    expected = values(paper.whole_potentials(game), strategies)
    np.testing.assert_allclose(ds["payoff"][0, -1], expected, atol=1e-5)


@pytest.mark.slow
def test_crowds_factors_and_masks_play_beside_a_higher_table():
    random = np.random.default_rng(0)
    teams = [[jt.Crowd(agents=3, actions=2)], [3], [2]]
    factored = jt.LowRank(random.normal(size=(4, 1)), random.normal(size=(3, 1)))
    potentials = {(0, 2, 1): random.normal(size=(4, 2, 3)), (0, 1): factored, (1, 0): factored.T}
    potentials[2, 0, 1] = random.normal(size=(2, 4, 3))
    game = jt.TeamGame.from_potentials(teams, potentials, allowed=[None, [True, False, True], None])
    ds = jt.simulate(game, jt.TeamFP(tau=1), steps=100_000, trials=1).isel(trial=0)
    assert ds["strategy"][1, 1] == 0
    exact = jt.team_nash_gap(game, ds["strategy"])
    np.testing.assert_allclose(ds["team_tng"][-1], exact, atol=1e-5)
    np.testing.assert_allclose(
        exact, jt.predicted_limit(game, jt.TeamFP(tau=1)).team_tng, atol=0.02
    )


# From payoffs


def test_payoffs_are_kept_whole_and_pairwise_where_they_can_be():
    payoffs = np.random.default_rng(0).normal(size=(4, 2, 3, 2, 2))
    payoffs[1] = payoffs[1, :, :, :1, :1] + payoffs[1, :1, :, :1, :]  # pairwise
    payoffs[2] = payoffs[2, :, :1]  # without team 1
    payoffs[3] = payoffs[3, :, :, :1, :1]  # a term that it can't influence
    game = jt.TeamGame.from_payoffs([[2], [3], [2], [2]], list(payoffs))
    assert set(game.potentials) == {(0, 1, 2, 3), (1, 0), (1, 2), (1, 3), (2, 0, 3), (3, 0, 1)}
    np.testing.assert_allclose(paper.whole_potentials(game), payoffs, atol=1e-12)


def test_teammates_without_a_potential_can_follow_the_advice():
    payoffs = list(random_payoffs())
    with pytest.raises(ValueError, match="no potential.*in different teams, or align their"):
        jt.TeamGame.from_payoffs([[2, 3], [4]], payoffs)
    assert jt.TeamGame.from_payoffs(PLAYERS, payoffs).joint_sizes == SHAPE
    aligned = [payoffs[0], payoffs[0], payoffs[2]]
    assert jt.TeamGame.from_payoffs([[2, 3], [4]], aligned).joint_sizes == (6, 4)


def test_a_payoff_function_may_involve_three_teams():
    payoffs = random_payoffs()
    game = jt.make_game(PLAYERS, lambda a, b, c: payoffs[:, a[0], b[0], c[0]])
    np.testing.assert_allclose(paper.whole_potentials(game), payoffs, atol=1e-6)


def test_a_penalty_becomes_a_mask_and_a_forbidden_interaction_does_not_count():
    payoffs = random_payoffs()
    payoffs[1, :, 2] -= 1e9
    game = jt.TeamGame.from_payoffs(PLAYERS, list(payoffs))
    assert game.allowed[1].tolist() == [True, True, False]

    payoffs[:, :, :2] = 0
    allowed = [None, [True, True, False], None]
    assert form_of(jt.TeamGame.from_payoffs(PLAYERS, list(payoffs), allowed=allowed)).is_pairwise


def test_a_labelled_table_is_lined_up():
    table = random_payoffs()[0]
    names = [list("ab"), list("cde"), list("fghi")]
    backwards = xr.DataArray(table, coords=names)[::-1, ::-1, ::-1]
    game = jt.TeamGame.from_potentials(PLAYERS, {(0, 1, 2): backwards}, action_names=names)
    np.testing.assert_array_equal(game.potentials[0, 1, 2], table)


# Zero sum, and the theorem


def constant_sum():
    """Return potentials of four teams that sum to 5, although no two tables cancel."""
    random = np.random.default_rng(0)
    table = random.normal(size=SHAPE)
    pair = random.normal(size=(2, 3))
    own = random.normal(size=2)
    factored = jt.LowRank(random.normal(size=(2, 1)), random.normal(size=(4, 1)))
    return {
        (0, 1, 2): table + pair[:, :, None] + 5,
        (2, 0, 1): own[None, :, None] - table.transpose(2, 0, 1),
        (1, 0): -pair.T,
        (0,): -own,
        (3, 2): factored,
        (2, 3): -factored.T,
    }


@pytest.mark.parametrize("key", [(0, 1, 2), (1, 0), (0,), (3,), (3, 1), (3, 0, 1)])
def test_zero_sum_means_a_constant_sum(key):
    teams = [*PLAYERS, [2]]
    potentials = constant_sum()
    assert jt.TeamGame.from_potentials(teams, potentials).zero_sum

    bump = np.zeros([teams[team][0] for team in key])
    bump.flat[-1] = 0.25
    potentials[key] = potentials.get(key, 0) + bump
    game = jt.TeamGame.from_potentials(teams, potentials)
    assert not game.zero_sum
    assert "by 0.25" in form_of(game).zero_sum_witness()

    allowed = [None] * 4
    allowed[key[0]] = np.arange(len(bump)) < len(bump) - 1
    assert jt.TeamGame.from_potentials(teams, potentials, allowed=allowed).zero_sum


def test_the_theorem_does_not_cover_it_even_at_zero_sum():
    game = forms.higher()
    assert game.zero_sum
    with pytest.raises(ValueError, match="three or more teams.*logit_branch"):
        jt.solve(game)
    ds = jt.simulate(game, jt.TeamFP(), steps=200, trials=2)
    assert ds.attrs["zero_sum"] == 1
    assert ds.attrs["guarantee"] == "none: the game isn't pairwise between teams"
    assert not jt.diagnose(ds)["covered"].any()


def test_a_higher_table_that_need_not_be_one_says_so():
    game = jt.TeamGame.from_potentials(PLAYERS, {(0, 1, 2): np.ones(SHAPE)})
    assert "from_payoffs would find the pairwise form" in form_of(game).pairwise_witness()


# Files


def as_long_table(payoffs, path):
    rows = []
    for profile in itertools.product(*map(range, SHAPE)):
        rows.append([*(f"a{action}" for action in profile), *payoffs[:, *profile]])
    columns = ["Ann", "Bob", "Cy", "Ann payoff", "Bob payoff", "Cy payoff"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)


@pytest.mark.parametrize("suffix", [".json", ".nfg", ".npy", ".csv"])
def test_a_file_holds_such_a_game(suffix, tmp_path):
    payoffs = random_payoffs()
    path = tmp_path / f"game{suffix}"
    if suffix == ".npy":
        np.save(path, payoffs)
    elif suffix == ".csv":
        as_long_table(payoffs, path)
    else:
        jt.save_game(jt.TeamGame.from_payoffs(PLAYERS, list(payoffs)), path)
    np.testing.assert_allclose(paper.whole_potentials(jt.load_game(path)), payoffs, atol=1e-12)
    if suffix == ".json":
        assert json.loads(path.read_text())["version"] == 3


# Bad input


def test_a_table_too_large_is_refused_before_it_is_copied():
    table = np.broadcast_to(0.0, (4000,) * 3)
    with pytest.raises(ValueError, match="64,000,000,000 numbers.*over fewer teams"):
        jt.TeamGame.from_potentials([[4000]] * 3, {(0, 1, 2): table})


@pytest.mark.parametrize(
    ("potentials", "message"),
    [
        ({(0, 1, 1): np.zeros((2, 3, 3))}, "none named twice"),
        ({(0, 1, 3): np.zeros(SHAPE)}, "from 0 to 2"),
        ({(): 1.0}, "has the key"),
        ({(1, 0, 2): np.zeros(SHAPE)}, "team 1's joint actions, then team 0's"),
        ({(0, 1, 2): jt.LowRank(np.ones((2, 1)), np.ones((12, 1)))}, "for a pair of teams"),
    ],
)
def test_a_bad_key_or_table_is_named(potentials, message):
    with pytest.raises(ValueError, match=message):
        jt.TeamGame.from_potentials(PLAYERS, potentials)


def test_a_markov_game_takes_pairs_only():
    model = {"transitions": np.ones((1, *SHAPE, 1)), "initial": [1], "horizon": 2}
    with pytest.raises(ValueError, match="only a TeamGame takes a table over three"):
        jt.MarkovGame.from_potentials(PLAYERS, {(0, 1, 2): np.zeros((1, *SHAPE))}, **model)
