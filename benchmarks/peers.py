"""Other libraries, on the same 16 x 16 matrix.

They run classical fictitious play, for one trial on one core. Each is imported only when it is
timed, so that the other sections run without it.
"""

import functools
from typing import NamedTuple

import numpy as np

import jteamfp as jt
from benchmarks.measure import Job, nanoseconds_each, row, seconds

_TRIALS = 10


class Peer(NamedTuple):
    """A library's job, the steps that it plays, and any target for our speed over its own."""

    name: str
    job: Job
    steps: int
    least: float | None = None


def _quantecon(matrix: np.ndarray, steps: int = 20_000) -> Peer:
    from quantecon import game_theory

    players = [game_theory.Player(matrix), game_theory.Player(-matrix.T)]
    learning = game_theory.FictitiousPlay(game_theory.NormalFormGame(players))
    return Peer("QuantEcon", functools.partial(learning.play, num_reps=steps), steps, least=400)


def _nashpy(matrix: np.ndarray, steps: int = 5000) -> Peer:
    import nashpy

    def job() -> None:
        for _ in nashpy.Game(matrix, -matrix).fictitious_play(iterations=steps):
            pass

    return Peer("Nashpy", job, steps)


def _open_spiel(matrix: np.ndarray, steps: int = 10) -> Peer:
    import pyspiel
    from open_spiel.python.algorithms.fictitious_play import XFPSolver

    game = pyspiel.create_matrix_game(matrix.tolist(), (-matrix).tolist())
    solver = XFPSolver(pyspiel.convert_to_turn_based(game))

    def job() -> None:
        for _ in range(steps):
            solver.iteration()

    return Peer("OpenSpiel (XFPSolver)", job, steps)


def run(steps: int = 10**6, rounds: int = 7) -> None:
    """Print our trial-steps a second, over each peer's."""
    game = jt.catalog.random_zero_sum()
    matrix = np.array(game.potentials[0, 1])
    peers = [_quantecon(matrix), _nashpy(matrix), _open_spiel(matrix)]
    our_job = functools.partial(jt.simulate, game, jt.TeamFP(tau=0.1), steps=steps, trials=_TRIALS)
    their_jobs = [peer.job for peer in peers]
    our_time, *their_times = seconds(our_job, *their_jobs, rounds=rounds)

    ours = nanoseconds_each(our_time, _TRIALS * steps)
    for peer, time in zip(peers, their_times):
        theirs = nanoseconds_each(time, peer.steps)
        detail = f"ns a step: ours {ours:.1f}, theirs {theirs:,.0f}"
        row(f"speed over {peer.name}", theirs / ours, detail, least=peer.least)
