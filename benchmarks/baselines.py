"""Team-FP written two other ways: hand-tuned C, and JAX as a textbook would have it."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jteamfp as jt


def _stacked(game: jt.TeamGame) -> np.ndarray:
    """`[m, l, a_m, a_l]`, for equal teams."""
    teams, size = len(game.actions), game.joint_sizes[0]
    return np.array(
        [
            [game.potentials.get((m, n), np.zeros((size, size))) for n in range(teams)]
            for m in range(teams)
        ]
    )


def c_loop(game: jt.TeamGame, tau: float, steps: int, trials: int) -> Callable[[], np.ndarray]:
    """Compile loop.c for a game of binary agents. The job returns `[trial, team, joint action]` strategies."""
    teams, size = len(game.actions), game.joint_sizes[0]
    with tempfile.TemporaryDirectory() as folder:
        shape = [f"-DTEAMS={teams}", f"-DAGENTS={len(game.actions[0])}"]
        source = str(Path(__file__).with_name("loop.c"))
        subprocess.run(
            ["gcc", "-Ofast", "-march=native", "-fPIC", "-c", *shape, source],
            cwd=folder,
            check=True,
        )
        subprocess.run(["gcc", "-shared", "loop.o", "-o", "loop.so", "-lm"], cwd=folder, check=True)
        library = ctypes.CDLL(f"{folder}/loop.so")
    library.run.argtypes = [
        ctypes.c_void_p,
        ctypes.c_float,
        ctypes.c_long,
        ctypes.c_int,
        ctypes.c_void_p,
    ]
    rows = np.ascontiguousarray(_stacked(game).transpose(1, 3, 0, 2), np.float32)

    def job() -> np.ndarray:
        counts = np.zeros((trials, teams, size))
        library.run(rows.ctypes.data, tau, steps, trials, counts.ctypes.data)
        return counts / steps

    return job


def textbook(game: jt.TeamGame, tau: float, steps: int, trials: int) -> Callable[[], Any]:
    """A scan under vmap that splits keys, contracts whole tables, and calls `categorical`."""
    teams, size, agents = len(game.actions), game.joint_sizes[0], len(game.actions[0])

    def trial(key: jax.Array, tables: jax.Array) -> jax.Array:
        def step(carry: Any, k: jax.Array) -> tuple[Any, None]:
            key, actions, beliefs = carry
            key, who, choose = jax.random.split(key, 3)
            q = jnp.einsum("mlab,lb->ma", tables, beliefs)
            options = jnp.stack(
                [actions, actions ^ (1 << jax.random.randint(who, (teams,), 0, agents))], 1
            )
            choice = jax.random.categorical(choose, jnp.take_along_axis(q, options, 1) / tau)
            actions = options[jnp.arange(teams), choice]
            return (
                key,
                actions,
                beliefs + (jax.nn.one_hot(actions, size) - beliefs) / (k + 1),
            ), None

        return jax.lax.scan(
            step, (key, jnp.zeros(teams, int), jnp.full((teams, size), 1 / size)), jnp.arange(steps)
        )[0][2]

    run, tables = jax.jit(jax.vmap(trial, (0, None))), jnp.asarray(_stacked(game))
    return lambda: run(jax.random.split(jax.random.key(0), trials), tables).block_until_ready()


def numpy_markov(game: jt.MarkovGame, tau: float, episodes: int) -> None:
    """Model-based Team-FP for two equal teams of binary agents, as a plain NumPy loop."""
    random, size, agents = np.random.default_rng(0), game.joint_sizes[0], len(game.actions[0])
    horizon, states = game.horizon, len(game.state_names)
    rewards = np.stack(
        [game.potentials[0, 1], game.potentials[1, 0]], 1
    )  # [state, team, own, other]
    moves = np.stack([game.transitions, game.transitions.swapaxes(1, 2)], 1)
    q, beliefs = (
        np.zeros((horizon + 1, states, 2, size, size)),
        np.full((horizon + 1, states, 2, size), 1 / size),
    )
    last, visits = np.zeros((horizon + 1, states, 2), int), np.zeros((horizon, states))
    for _ in range(episodes):
        path = [random.choice(states, p=game.initial)]
        for h in range(horizon):
            s = path[-1]
            for m in range(2):
                options = last[h, s, m] ^ np.array([0, 1 << random.integers(agents)])
                last[h, s, m] = options[
                    np.argmax(
                        q[h, s, m, options] @ beliefs[h, s, 1 - m] / tau + random.gumbel(size=2)
                    )
                ]
            path.append(random.choice(states, p=game.transitions[s, last[h, s, 0], last[h, s, 1]]))
        for h, s in enumerate(path[:-1]):
            visits[h, s] += 1
            for m in range(2):
                values = (
                    q[h + 1, np.arange(states), m, last[h + 1, :, m]] * beliefs[h + 1, :, 1 - m]
                ).sum(1)
                q[h, s, m] += (rewards[s, m] + moves[s, m] @ values - q[h, s, m]) / visits[h, s]
            beliefs[h, s] += (np.eye(size)[last[h, s]] - beliefs[h, s]) / visits[h, s]
