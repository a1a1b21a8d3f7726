"""Runs of Markov games, and their replay against the transcription in `tests/paper.py`."""

from typing import NamedTuple

import jax
import numpy as np

import jteamfp as jt
from tests import paper

EPISODES = 400
HORIZON = 3
STEP = jt.Decay(start=0.5, scale=2)  # 1 / (c + 2), so that every visit shows in the beliefs


class Case(NamedTuple):
    """A game's shape, its learners, and the same as rules of the transcription."""

    actions: list
    states: int
    learners: list
    rules: list


def based(**rule):
    """Return a rule of the transcription, with `ModelBased`'s defaults."""
    usual = {"q0": lambda stages, reward: stages * reward.mean(), "beta": lambda c: 1 / (c + 1)}
    return {"model": True, **usual, **rule}


def free(**rule):
    """Return a rule of the transcription, with `ModelFree`'s defaults."""
    usual = {
        "q0": lambda stages, reward: stages * reward.max(),
        "beta": lambda c: (HORIZON + 1) / (HORIZON + 1 + c),
    }
    return {"model": False, **usual, **rule}


def defaults(tau, step_size=STEP):
    """Return the case of the two learners with their default Q tables."""
    learners = [
        jt.ModelBased(jt.TeamFP(tau=tau, step_size=step_size)),
        jt.ModelFree(jt.IndependentTeamFP(tau=tau, delta=0.5, step_size=step_size)),
    ]
    rules = [based(kind="team", tau=tau), free(kind="independent", tau=tau, delta=0.5)]
    return Case([[2, 2], [2, 2]], 2, learners, rules)


def as_printed(tau):
    """Return the case of Algorithms 3 and 2 as the paper prints them, and a stationary team."""
    states = 5
    strategy = np.random.default_rng(0).dirichlet(np.ones(2), (HORIZON, states))
    coordinated = jt.TeamFP(tau=tau, step_size=STEP)
    independent = jt.IndependentTeamFP(tau=tau, delta=0.5, step_size=STEP)
    learners = [
        jt.ModelFree(coordinated, per_agent=True, q_start=0, q_step_size=jt.Decay()),
        jt.ModelBased(independent, per_agent=True, q_start=0),
        jt.Stationary(strategy),
    ]
    printed = {"q0": lambda *_: 0, "beta": lambda c: 1 / (c + 1), "tau": tau, "own": True}
    rules = [
        free(kind="team", **printed),
        based(kind="independent", delta=0.5, **printed),
        {"kind": "stationary", "strategy": strategy},
    ]
    return Case([[2, 3], [2, 2], [2]], states, learners, rules)


def potentials_by_state(game):
    """Return `[team, state, a_0, ..., a_last]`: each team's potential."""
    states = range(len(game.initial))
    return np.stack([paper.whole_potentials(game, (state,)) for state in states], axis=1)


def with_own_rewards(actions, states):
    """Return a game in which each agent's reward has a term that only the others influence."""
    game = jt.catalog.random_markov(actions=actions, states=states, horizon=HORIZON)
    phi = potentials_by_state(game)
    counts = np.concatenate(actions)
    team_of_agent = np.repeat(np.arange(len(actions)), [len(team) for team in actions])

    random = np.random.default_rng(1)
    rewards = []
    for agent, team in enumerate(team_of_agent):
        without_own_axis = (states, *counts[:agent], 1, *counts[agent + 1 :])
        rewards.append(phi[team].reshape(states, *counts) + random.uniform(-1, 1, without_own_axis))
    model = {"transitions": game.transitions, "initial": game.initial, "horizon": HORIZON}
    return jt.MarkovGame.from_potentials(actions, game.potentials, rewards=rewards, **model)


def transcription(game, rules, alpha):
    """Return the paper's model of a game in which every team starts at joint action 1.

    Under a rule with "own", each agent learns from its own reward, and otherwise from its team's
    potential.
    """
    phi = potentials_by_state(game)
    own_rewards = iter(game.rewards)
    rewards = []
    for team, rule in enumerate(rules):
        own = [next(own_rewards).reshape(phi[team].shape) for _ in game.actions[team]]
        if rule.get("own"):
            rewards.append(own)
        else:
            rewards.append([phi[team]] * len(own))
    return paper.Episodic(game, rules, rewards, [1] * len(rules), alpha)


def replay(actions, states, learners, rules):
    """Return each team's draws, and then those of the states. Check the final beliefs."""
    game = with_own_rewards(actions, states)
    model = transcription(game, rules, lambda c: 1 / (c + 2))
    start = jt.Start(actions=[1] * len(actions))
    record = jt.Record(steps=range(EPISODES + 1), beliefs=True)
    run = jt.rollout(jax.random.key(0), game, learners, steps=EPISODES, start=start, record=record)
    paths = [np.asarray(path, float) for path in run.beliefs]

    team_draws = [[] for _ in actions]
    state_draws = []
    for episode in range(EPISODES):
        visited, played = _read_episode(paths, episode)
        state_law = game.initial
        for h, state in enumerate(visited):
            state_draws.append((state_law, state, 0))
            for team, action in enumerate(played[h]):
                last = model.last[h, state][team]
                team_draws[team].append((model.law(h, state, team), action, last))
            state_law = game.transitions[state, *played[h]]
        model.update(visited, played)

    for (h, state), beliefs in model.beliefs.items():
        for path, belief in zip(paths, beliefs):
            np.testing.assert_allclose(path[-1, h, state], belief, atol=1e-5)
    return [*team_draws, state_draws]


def _read_episode(paths, episode):
    """Return an episode's states and joint actions, from where and how the beliefs moved."""
    moves = [path[episode + 1] - path[episode] for path in paths]
    distances = sum(np.abs(move).sum(axis=-1) for move in moves)
    visited = distances.argmax(axis=1)
    played = []
    for h, state in enumerate(visited):
        played.append([int(move[h, state].argmax()) for move in moves])
    return visited, played


def one_stage(game):
    """Return a repeated game as a Markov game with one stage and one state."""
    potentials = {teams: table[None] for teams, table in game.potentials.items()}
    transitions = np.ones((1, *game.joint_sizes, 1))
    options = {}
    if game.allowed is not None:
        options["allowed"] = [np.asarray(mask)[None] for mask in game.allowed]
    return jt.MarkovGame.from_potentials(
        game.actions, potentials, transitions=transitions, initial=[1], horizon=1, **options
    )
