"""The Markov loop with sparse transitions, discounts, noisy rewards and masks."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper
from tests.support.accelerator import wide_rollout
from tests.support.markov_games import RAGGED_STATES, built, ragged, sparse

RULE = jt.TeamFP(tau=0.3)
ACTIONS = jt.Record(actions=True)
COLD = 1e-4  # a tau at which any error in Q makes some move impossible


def transcription(dense):
    """Return the paper's algorithms for a model-based team with Q0 = 1, and a model-free one."""
    based = {
        "kind": "team",
        "tau": COLD,
        "model": True,
        "q0": lambda remaining, rewards: 1,
        "beta": lambda visits: 1 / (visits + 1),
    }
    free = {
        "kind": "team",
        "tau": COLD,
        "model": False,
        "q0": lambda remaining, rewards: remaining * rewards.max(),
        "beta": lambda plays: 4 / (4 + plays),
    }
    by_state = [paper.whole_potentials(dense, (state,)) for state in range(RAGGED_STATES)]
    first, second = np.stack(by_state, 1)
    agents_rewards = [[first, first], [second]]
    return paper.Episodic(
        dense, [based, free], agents_rewards, [1, 1], lambda visits: 1 / (visits + 1)
    )


def draws_of(run, dense):
    """Return each team's draws in a run, and then those of the states, for `paper.surprise`."""
    model = transcription(dense)
    team_draws = [[], []]
    state_draws = []
    for visited, played in zip(run.visited.tolist(), run.played.tolist()):
        state_law = dense.initial
        for stage, (state, actions) in enumerate(zip(visited, played)):
            state_draws.append((state_law, state, 0))
            for team, action in enumerate(actions):
                law = model.law(stage, state, team)
                team_draws[team].append((law, action, model.last[stage, state][team]))
            state_law = dense.transitions[state, *actions]
        model.update(visited, played)
    return [*team_draws, state_draws]


@pytest.mark.parametrize("rollout", [jt.rollout, wide_rollout])
def test_sparse_discounted_play_follows_the_papers_laws(rollout):
    dense = built(ragged())
    cold = jt.TeamFP(tau=COLD)
    learners = [jt.ModelBased(cold, q_start=1), jt.ModelFree(cold)]
    options = {"steps": 600, "start": jt.Start(actions=[1, 1]), "record": ACTIONS}

    run = rollout(jax.random.key(0), sparse(ragged()), learners, **options)

    assert max(map(paper.surprise, draws_of(run, dense))) < 4.5
    exact_gap = jt.team_nash_gap(dense, run.strategies).sum()
    np.testing.assert_allclose(run.tng[-1], exact_gap, rtol=1e-4)


@pytest.mark.slow
def test_games_of_any_pattern_run_in_one_list_and_come_back_from_a_file(tmp_path):
    always_to_state_5 = np.tile(np.eye(RAGGED_STATES)[5], (len(ragged()), 1))
    games = [
        sparse(ragged()),
        built(0.9 * ragged() + 0.1 / RAGGED_STATES, discount=1),
        sparse(always_to_state_5),
    ]
    learner = jt.ModelBased(RULE)
    record = jt.Record(actions=True, payoffs=True)
    together = jt.simulate(games, learner, steps=30, trials=2, record=record)

    @jax.jit
    def second_trial(game):
        key = jax.random.fold_in(jax.random.key(0), 1)
        return jt.rollout(key, game, learner, steps=30, record=record)

    for number, game in enumerate(games[:2]):
        alone = second_trial(game)
        np.testing.assert_array_equal(together["visited"][number, 1], alone.visited)
        np.testing.assert_allclose(together["tng"][number, 1], alone.tng, rtol=1e-4)

    together.to_netcdf(tmp_path / "run.nc")
    stored = jt.recipe(tmp_path / "run.nc")["game"][0]
    assert stored.discount == 0.7
    assert stored.transitions.nnz == np.count_nonzero(ragged())


# Noisy rewards


def one_stage(repeated, noise):
    """Return a repeated game as a Markov game of one stage and one state."""
    return jt.MarkovGame.from_potentials(
        repeated.actions,
        {teams: table[None] for teams, table in repeated.potentials.items()},
        transitions=np.ones((1, *repeated.joint_sizes, 1)),
        initial=[1],
        horizon=1,
        reward_noise=noise,
    )


def test_one_stage_is_a_repeated_game_learnt_from_noisy_samples():
    repeated = examples.small()
    exact = paper.limit(repeated, [lambda q: paper.br(q, 0.3)] * 2)
    ds = jt.simulate(one_stage(repeated, 1.0), jt.ModelFree(RULE), steps=400_000, trials=4)
    learnt = ds["strategy"].mean("trial").values.reshape(2, 4)
    np.testing.assert_allclose(learnt, exact, atol=0.02)


def test_the_noise_is_uniform_with_its_half_width():
    """Q starts at 0 and takes in a reward of 0.25 whole.

    A cold agent then repeats its action, unless the noise was under -0.25.
    """
    trials = 4000
    game = one_stage(jt.TeamGame.from_potentials([[2]], {(0,): [0.25, 0.25]}), 1.0)
    learner = jt.ModelFree(jt.TeamFP(tau=COLD), q_start=0)

    ds = jt.simulate(game, learner, steps=2, trials=trials, record=ACTIONS)

    first, second = ds["played"].values.reshape(trials, 2).T
    chance = 0.375
    standard_error = np.sqrt(chance * (1 - chance) / trials)
    assert abs((first != second).mean() - chance) < 4.5 * standard_error


# Masks

# Each state forbids another joint action, on which agents who move at once can land.
ALLOWED = [~np.eye(4, dtype=bool)[[0, 3]], ~np.eye(4, dtype=bool)[[1, 0]]]
MOVING_AT_ONCE = [
    jt.ModelBased(jt.IndependentTeamFP(tau=1.0, delta=0.9)),
    jt.ModelFree(jt.MultiplicativeWeights()),
]


def two_states(allowed):
    game = jt.catalog.random_markov(actions=[[2, 2], [2, 2]], states=2, horizon=3)
    model = {"transitions": game.transitions, "initial": game.initial, "horizon": game.horizon}
    return jt.MarkovGame.from_potentials(game.actions, game.potentials, allowed=allowed, **model)


def assert_plays_what_is_allowed(visited, played):
    """Check that each team played all that each state allows, and nothing else."""
    for team, mask in enumerate(ALLOWED):
        was_played = np.zeros_like(mask)
        was_played[visited, played[..., team]] = True
        np.testing.assert_array_equal(was_played, mask)


@pytest.mark.parametrize("rollout", [jt.rollout, wide_rollout])
def test_no_team_plays_what_the_state_forbids(rollout):
    game = two_states(ALLOWED)
    for seed in range(10):
        run = rollout(jax.random.key(seed), game, MOVING_AT_ONCE, steps=200, record=ACTIONS)
        assert_plays_what_is_allowed(np.asarray(run.visited), np.asarray(run.played))
    exact_gaps = jt.team_nash_gap(game, run.strategies)  # which refuses any forbidden weight
    np.testing.assert_allclose(run.team_tng[-1], exact_gaps, atol=1e-5)


def test_a_start_that_some_state_forbids_is_refused():
    start = jt.Start(actions=[3, 2])
    with pytest.raises(ValueError, match="team 0's first action, '1, 1', is forbidden"):
        jt.rollout(jax.random.key(0), two_states(ALLOWED), MOVING_AT_ONCE, steps=1, start=start)


def test_a_start_gives_way_in_the_states_that_penalise_it():
    free = two_states(None)
    fines = {(team,): np.where(mask, 0, -1e9) for team, mask in enumerate(ALLOWED)}
    model = {"transitions": free.transitions, "initial": free.initial, "horizon": free.horizon}
    game = jt.MarkovGame.from_potentials(free.actions, {**free.potentials, **fines}, **model)
    learners = [jt.ModelBased(jt.IndependentTeamFP(tau=1.0, delta=1e-9)), MOVING_AT_ONCE[1]]
    options = {"steps": 200, "start": jt.Start(actions=[3, 2]), "record": ACTIONS}

    with pytest.warns(UserWarning, match="is penalised"):
        run = jt.rollout(jax.random.key(0), game, learners, **options)

    kept_action = np.where(run.visited == 0, 3, 0)  # state 1 penalises action 3
    np.testing.assert_array_equal(run.played[..., 0], kept_action)


@pytest.mark.slow
def test_games_with_and_without_masks_run_in_one_list():
    games = [two_states(None), two_states(ALLOWED)]
    together = jt.simulate(games, MOVING_AT_ONCE, steps=200, trials=1, record=ACTIONS)
    key = jax.random.fold_in(jax.random.key(0), 0)
    for number, game in enumerate(games):
        alone = jt.rollout(key, game, MOVING_AT_ONCE, steps=200, record=ACTIONS)
        np.testing.assert_array_equal(together["played"][number, 0], alone.played)
