"""Team-FP written in other ways: hand-tuned C, JAX as a textbook would have it, and plain NumPy.

All are for equal teams of binary agents. Each agent is then one bit of its team's joint action.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jteamfp as jt
from benchmarks.examples import horizon_of

_C_SOURCE = Path(__file__).with_name("loop.c")


def _stacked(game: jt.TeamGame) -> np.ndarray:
    """Return all the game's tables as `[team, other team, own action, other's action]`."""
    teams = len(game.actions)
    size = game.joint_sizes[0]
    tables = np.zeros((teams, teams, size, size))
    for team, other in np.ndindex(teams, teams):
        if (team, other) in game.potentials:
            tables[team, other] = np.asarray(game.potentials[team, other])
    return tables


def compiled_library(source: Path, sizes: dict[str, int]) -> ctypes.CDLL:
    """Return a C loop as a library, for games of these sizes."""
    shape = [f"-D{name}={size}" for name, size in sizes.items()]
    flags = ["-Ofast", "-march=native", "-fPIC", "-c", "-o", "loop.o"]
    compiling = ["gcc", *flags, *shape, str(source)]
    linking = ["gcc", "-shared", "loop.o", "-o", "loop.so", "-lm"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(compiling, cwd=folder, check=True)
        subprocess.run(linking, cwd=folder, check=True)
        library = ctypes.CDLL(f"{folder}/loop.so")
    library.run.argtypes = [
        ctypes.c_void_p,  # rows
        ctypes.c_float,  # tau
        ctypes.c_long,  # steps
        ctypes.c_int,  # trials
        ctypes.c_void_p,  # counts
    ]
    return library


def c_loop(game: jt.TeamGame, tau: float, steps: int, trials: int) -> Callable[[], np.ndarray]:
    """Return a job that runs loop.c. It returns final beliefs, `[trial, team, joint action]`."""
    teams = len(game.actions)
    library = compiled_library(_C_SOURCE, {"TEAMS": teams, "AGENTS": len(game.actions[0])})
    # It reads `[other team, other's action, team, own action]`.
    rows = np.ascontiguousarray(_stacked(game).transpose(1, 3, 0, 2), np.float32)

    def job() -> np.ndarray:
        counts = np.zeros((trials, teams, game.joint_sizes[0]))
        library.run(rows.ctypes.data, tau, steps, trials, counts.ctypes.data)
        return counts / steps

    return job


class _TextbookState(NamedTuple):
    key: Array
    actions: Array  # [team]
    beliefs: Array  # [team, joint action]


def textbook(game: jt.TeamGame, tau: float, steps: int, trials: int) -> Callable[[], Array]:
    """Return a job that runs a scan under vmap, and returns what that of `c_loop` does.

    Each step splits a key, contracts whole tables, and calls `categorical`.
    """
    teams = len(game.actions)
    agents = len(game.actions[0])
    size = game.joint_sizes[0]

    def trial(key: Array, tables: Array) -> Array:
        def step(state: _TextbookState, k: Array) -> tuple[_TextbookState, None]:
            next_key, reviser_key, choice_key = jax.random.split(state.key, 3)
            payoffs = jnp.einsum("mlab,lb->ma", tables, state.beliefs)
            revisers = jax.random.randint(reviser_key, (teams,), 0, agents)
            switched = state.actions ^ (1 << revisers)
            options = jnp.stack([state.actions, switched], axis=1)
            option_payoffs = jnp.take_along_axis(payoffs, options, axis=1)
            choices = jax.random.categorical(choice_key, option_payoffs / tau)
            actions = options[jnp.arange(teams), choices]
            beliefs = state.beliefs + (jax.nn.one_hot(actions, size) - state.beliefs) / (k + 1)
            return _TextbookState(next_key, actions, beliefs), None

        first = _TextbookState(key, jnp.zeros(teams, int), jnp.full((teams, size), 1 / size))
        last, _ = jax.lax.scan(step, first, jnp.arange(steps))
        return last.beliefs

    all_trials = jax.jit(jax.vmap(trial, in_axes=(0, None)))
    tables = jnp.asarray(_stacked(game))

    def job() -> Array:
        keys = jax.random.split(jax.random.key(0), trials)
        return all_trials(keys, tables).block_until_ready()

    return job


class NumpyMarkov:
    """One trial of model-based Team-FP between two teams, as a plain NumPy loop.

    Attributes:
        q: `[stage, state, team, own action, other's action]`. It is 0 after the last stage.
        beliefs: `[stage, state, team, joint action]`.
        last: `[stage, state, team]`: the joint action last played there.
    """

    def __init__(self, game: jt.MarkovGame, tau: float) -> None:
        self._game = game
        self._tau = tau
        self._random = np.random.default_rng(0)
        self._states = np.arange(len(game.state_names))
        self._transitions = np.asarray(game.transitions)
        # Both are `[state, team, own action, other's action, ...]`.
        self._rewards = np.stack([game.potentials[0, 1], game.potentials[1, 0]], axis=1)
        self._moves = np.stack([self._transitions, self._transitions.swapaxes(1, 2)], axis=1)

        size = game.joint_sizes[0]
        stage_games = (horizon_of(game) + 1, len(self._states))
        self.q = np.zeros((*stage_games, 2, size, size))
        self.beliefs = np.full((*stage_games, 2, size), 1 / size)
        self.last = np.zeros((*stage_games, 2), int)
        self._visits = np.zeros(stage_games)

    def run(self, episodes: int) -> None:
        """Play so many episodes, and learn after each."""
        for _ in range(episodes):
            for stage, state in enumerate(self._play_episode()):
                self._learn(stage, state)

    def _play_episode(self) -> list[int]:
        """Return the state at each stage."""
        path = []
        state = self._random.choice(len(self._states), p=self._game.initial)
        for stage in range(horizon_of(self._game)):
            path.append(state)
            for team in range(2):
                self._revise(stage, state, team)
            first, second = self.last[stage, state]
            chances = self._transitions[state, first, second]
            state = self._random.choice(len(self._states), p=chances)
        return path

    def _revise(self, stage: int, state: int, team: int) -> None:
        """Let a random agent of the team take a smoothed best response."""
        reviser = self._random.integers(len(self._game.actions[team]))
        options = self.last[stage, state, team] ^ np.array([0, 1 << reviser])
        payoffs = self.q[stage, state, team, options] @ self.beliefs[stage, state, 1 - team]
        shocked = payoffs / self._tau + self._random.gumbel(size=2)
        self.last[stage, state, team] = options[np.argmax(shocked)]

    def _learn(self, stage: int, state: int) -> None:
        """Move the Q tables and the beliefs of one stage game that was visited."""
        self._visits[stage, state] += 1
        visits = self._visits[stage, state]
        for team in range(2):
            next_actions = self.last[stage + 1, :, team]
            next_q = self.q[stage + 1, self._states, team, next_actions]
            next_values = (next_q * self.beliefs[stage + 1, :, 1 - team]).sum(axis=1)
            target = self._rewards[state, team] + self._moves[state, team] @ next_values
            self.q[stage, state, team] += (target - self.q[stage, state, team]) / visits
        played = np.eye(self.beliefs.shape[-1])[self.last[stage, state]]
        self.beliefs[stage, state] += (played - self.beliefs[stage, state]) / visits
