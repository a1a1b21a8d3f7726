"""A seed keeps its draws: each form and rule plays the actions that it played at 4746f62.

`released_play.json` holds a digest of each case's actions, made with that commit's package. Like
the files in `stored/`, it is never regenerated.
"""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import jteamfp as jt
from tests import examples

STEPS = 300


def crowds():
    teams = [[jt.Crowd(agents=4, actions=3), 2], [jt.Crowd(agents=3, actions=2)]]
    table = np.random.default_rng(0).uniform(-1, 1, (30, 4))
    return jt.TeamGame.from_potentials(teams, {(0, 1): table, (1, 0): -table.T})


def factored():
    random = np.random.default_rng(0)
    table = jt.LowRank(random.uniform(-1, 1, (30, 2)), random.uniform(-1, 1, (8, 2)))
    return jt.TeamGame.from_potentials([[10, 3], [2, 2, 2]], {(0, 1): table, (1, 0): -table.T})


GAMES = {
    "binary": lambda: jt.catalog.random_zero_sum(agents=2),
    "uneven": lambda: jt.catalog.random_zero_sum(actions=[[2, 3], [4], [2, 2]], transfers=True),
    "screened": lambda: jt.catalog.random_zero_sum(agents=9),
    "crowds": crowds,
    "factored": factored,
    "ring": lambda: jt.catalog.ring(agents=4),
    "network": lambda: examples.random_network(0),
    "markov": lambda: jt.catalog.random_markov(horizon=3),
    "soccer": lambda: jt.catalog.soccer(horizon=3),
}

TEAM_FP = jt.TeamFP(tau=0.3)
LEARNERS = {
    "team-fp": TEAM_FP,
    "cooling": jt.TeamFP(tau=jt.Decay(scale=50, floor=0.2), step_size=jt.Decay(power=0.8)),
    "groups": jt.TeamFP(tau=0.3, groups=2),
    "independent": jt.IndependentTeamFP(tau=0.3, delta=0.4),
    "smooth-fp": jt.SmoothFP(tau=0.3),
    "weights": jt.MultiplicativeWeights(optimism=1),
    "regrets": jt.RegretMatching(),
    "q-learning": jt.QLearning(tau=0.3),
    "stationary": [TEAM_FP, jt.Stationary([0.1, 0.2, 0.3, 0.4])],
    "own": examples.Logit(),
    "based": jt.ModelBased(TEAM_FP),
    "free": jt.ModelFree(TEAM_FP),
    "mixed": [jt.ModelBased(jt.RegretMatching()), jt.ModelFree(jt.IndependentTeamFP(tau=0.3))],
}

BASELINES = ["weights", "regrets", "q-learning"]
LEARNERS_OF_GAME = {
    "binary": ["team-fp", "cooling", "independent", "stationary", "own"],
    "uneven": ["team-fp", "groups", "independent", "smooth-fp", *BASELINES],
    "screened": ["team-fp"],
    "crowds": ["team-fp", "independent", "stationary", *BASELINES],
    "factored": ["team-fp", "independent", "smooth-fp", "weights"],
    "ring": ["team-fp", "cooling", "independent"],
    "network": ["team-fp", "independent", "smooth-fp", *BASELINES],
    "markov": ["based", "free", "mixed"],
    "soccer": ["based", "free"],
}
CASES = [f"{game}:{learner}" for game, names in LEARNERS_OF_GAME.items() for learner in names]


def digest_of_play(case):
    game, learner = case.split(":")
    record = jt.Record(steps=1, actions=True)
    ds = jt.simulate(GAMES[game](), LEARNERS[learner], steps=STEPS, trials=2, record=record)
    played = np.ascontiguousarray(ds["played"].values, "<i4")
    return hashlib.sha256(played.tobytes()).hexdigest()[:16]


@pytest.mark.parametrize("case", CASES)
def test_a_seed_plays_the_released_actions(case):
    released = json.loads(Path(__file__).with_name("released_play.json").read_text())
    assert digest_of_play(case) == released[case]
