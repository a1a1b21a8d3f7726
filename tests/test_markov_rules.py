"""The Markov learners, replayed against the paper, and run to their limits."""

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper

EPISODES, STEP = 400, jt.Decay(start=0.5, scale=2)  # 1 / (c + 2): every visit shows in the beliefs


def with_own_rewards(actions, states=2, horizon=3):
    game, random = (
        jt.catalog.random_markov(actions=actions, states=states, horizon=horizon),
        np.random.default_rng(1),
    )
    counts = [n for team in actions for n in team]
    phi = np.stack([paper.whole_potentials(game, (s,)) for s in range(states)], 1)
    rewards = [
        phi[m].reshape(states, *counts)
        + random.uniform(-1, 1, (states, *counts[:i], 1, *counts[i + 1 :]))
        for i, m in enumerate(m for m, team in enumerate(actions) for _ in team)
    ]
    model = {"transitions": game.transitions, "initial": game.initial, "horizon": horizon}
    return jt.MarkovGame.from_potentials(actions, game.potentials, rewards=rewards, **model), phi


def based(**rule):
    return {
        "model": True,
        "q0": lambda left, r: left * r.mean(),
        "beta": lambda c: 1 / (c + 1),
        **rule,
    }


def free(**rule):
    return {
        "model": False,
        "q0": lambda left, r: left * r.max(),
        "beta": lambda c: 4 / (4 + c),
        **rule,
    }


def defaults(tau, step_size=STEP):
    team_learners = [
        jt.ModelBased(jt.TeamFP(tau=tau, step_size=step_size)),
        jt.ModelFree(jt.IndependentTeamFP(tau=tau, delta=0.5, step_size=step_size)),
    ]
    return (
        [[2, 2], [2, 2]],
        2,
        team_learners,
        [based(kind="team", tau=tau), free(kind="independent", tau=tau, delta=0.5)],
    )


def as_printed(tau):
    strategy = np.random.default_rng(0).dirichlet(np.ones(2), (3, 5))
    team_learners = [
        jt.ModelFree(
            jt.TeamFP(tau=tau, step_size=STEP), per_agent=True, q_start=0, q_step_size=jt.Decay()
        ),
        jt.ModelBased(
            jt.IndependentTeamFP(tau=tau, delta=0.5, step_size=STEP), per_agent=True, q_start=0
        ),
        jt.Stationary(strategy),
    ]
    printed = {"q0": lambda *_: 0, "beta": lambda c: 1 / (c + 1), "tau": tau, "own": True}
    rules = [free(kind="team", **printed), based(kind="independent", delta=0.5, **printed)]
    return (
        [[2, 3], [2, 2], [2]],
        5,
        team_learners,
        [*rules, {"kind": "stationary", "strategy": strategy}],
    )


def transcription(actions, states, rules, alpha):
    game, phi = with_own_rewards(actions, states)
    own = iter(reward.reshape(phi[0].shape) for reward in game.rewards)
    rewards = [
        [r if rules[m].get("own") else phi[m] for _, r in zip(team, own)]
        for m, team in enumerate(actions)
    ]
    return game, paper.Episodic(game, rules, rewards, [1] * len(actions), alpha)


def replay(actions, states, team_learners, rules):
    """Each team's draws, and then those of the states."""
    game, model = transcription(actions, states, rules, lambda c: 1 / (c + 2))
    start, record = (
        jt.Start(actions=[1] * len(actions)),
        jt.Record(steps=range(EPISODES + 1), beliefs=True),
    )
    run = jt.rollout(
        jax.random.key(0), game, team_learners, steps=EPISODES, start=start, record=record
    )
    paths, draws = (
        [np.asarray(path, float) for path in run.beliefs],
        [[] for _ in range(len(actions) + 1)],
    )
    for k in range(EPISODES):
        moves = [path[k + 1] - path[k] for path in paths]
        visited = sum(np.abs(move).sum(-1) for move in moves).argmax(1)
        played = [[int(move[h, s].argmax()) for move in moves] for h, s in enumerate(visited)]
        for h, s in enumerate(visited):
            draws[-1].append(
                (game.transitions[visited[h - 1], *played[h - 1]] if h else game.initial, s, 0)
            )
            for m, action in enumerate(played[h]):
                draws[m].append((model.law(h, s, m), action, model.last[h, s][m]))
        model.update(visited, played)
    for (h, s), beliefs in model.beliefs.items():
        np.testing.assert_allclose(
            np.concatenate([p[-1, h, s] for p in paths]), np.concatenate(beliefs), atol=1e-5
        )
    return draws


@pytest.mark.parametrize("case", [defaults, as_printed])
def test_play_follows_the_papers_laws(case):
    # When it is this cold, any error in Q makes some move impossible.
    for tau in (0.2, 1e-4):
        assert max(map(paper.surprise, replay(*case(tau)))) < 4.5


def test_the_replay_rejects_other_q_tables():
    actions, states, team_learners, rules = defaults(1e-4)
    forgetful = [{**rule, "beta": lambda c: 0.5} for rule in rules]
    assert min(map(paper.surprise, replay(actions, states, team_learners, forgetful)[:2])) > 4.5


def test_the_default_step_size_gives_the_transcriptions_mean_beliefs():
    actions, states, team_learners, rules = defaults(0.1, None)
    (game, _), random, finals = (
        transcription(actions, states, rules, None),
        np.random.default_rng(0),
        [],
    )
    phi = with_own_rewards(actions)[1]
    for _ in range(150):
        model = paper.Episodic(
            game, rules, [[table] * 2 for table in phi], [1, 1], lambda c: 1 / (c + 1)
        )
        for _ in range(12):
            visited, played, law = [], [], game.initial
            for h in range(3):
                visited.append(random.choice(2, p=law))
                played.append([random.choice(4, p=model.law(h, visited[h], m)) for m in range(2)])
                law = game.transitions[visited[h], *played[h]]
            model.update(visited, played)
        finals.append(np.ravel(list(model.beliefs.values())))
    ds = jt.simulate(game, team_learners, steps=12, trials=3000, start=jt.Start(actions=[1, 1]))
    ours = ds["strategy"].values.reshape(3000, -1)
    assert (
        np.abs(ours.mean(0) - np.mean(finals, 0)) < 4.5 * ours.std(0) * np.sqrt(1 / 150 + 1 / 3000)
    ).all()


def moved(game, by):
    potentials = {(0, 1): game.potentials[0, 1] + by, (1, 0): game.potentials[1, 0] - by}
    model = {"transitions": game.transitions, "initial": game.initial, "horizon": game.horizon}
    return jt.MarkovGame.from_potentials(game.actions, potentials, **model)


@pytest.mark.parametrize(("states", "horizon"), [(2, 10), (3, 6)])
@pytest.mark.parametrize(("wrapper", "within"), [(jt.ModelBased, 0.05), (jt.ModelFree, 0.15)])
@pytest.mark.slow
def test_the_defaults_end_at_the_stagewise_logit_gap(wrapper, within, states, horizon):
    games = [
        jt.catalog.random_markov(states=states, horizon=horizon, seed=seed) for seed in range(2)
    ]
    exact = [
        jt.team_nash_gap(game, jt.logit_equilibrium(game, 0.1).strategies).sum() for game in games
    ]
    ds = jt.simulate(
        [*games, *(moved(game, 50) for game in games)],
        wrapper(jt.TeamFP()),
        steps=400_000,
        trials=1,
    )
    np.testing.assert_allclose(ds["tng"].values[:, 0, -1], exact * 2, rtol=within)
    if wrapper is jt.ModelBased:
        assert set(jt.diagnose(ds, tolerance=0.1)["verdict"].values.ravel()) == {"converged"}


def test_one_state_and_one_stage_end_where_team_fp_does():
    plain = examples.small()
    potentials = {key: table[None] for key, table in plain.potentials.items()}
    model = {"transitions": np.ones((1, 4, 4, 1)), "initial": [1], "horizon": 1}
    game = jt.MarkovGame.from_potentials(plain.actions, potentials, **model)
    ds = jt.simulate(game, jt.ModelBased(jt.TeamFP(tau=0.2)), steps=300_000, trials=4)
    exact = paper.limit(plain, [lambda q: paper.br(q, 0.2)] * 2)
    assert np.abs(ds["strategy"].mean("trial").values[0, 0] - exact).sum(-1).max() < 0.012


def test_a_state_that_is_never_reached_gives_no_nan():
    game = examples.markov()
    stay = np.zeros_like(game.transitions)
    stay[..., 0] = 1
    game = jt.MarkovGame.from_potentials(
        game.actions, game.potentials, transitions=stay, initial=[1, 0], horizon=3
    )
    ds = jt.simulate(game, jt.ModelFree(jt.TeamFP(tau=0.2)), steps=100_000, trials=2)
    assert ds["tng"].notnull().all()
    np.testing.assert_allclose(ds["strategy"].sel(state=1), 0.25)
    assert jt.diagnose(ds)["distance"].max() < 0.1
