"""Other libraries on the same 16 x 16 matrix. They run classical fictitious play, one trial on one core."""

import collections

import numpy as np

import jteamfp as jt
from benchmarks.measure import row, seconds


def run() -> None:
    """Our trial-steps a second over each peer's."""
    import nashpy
    import pyspiel
    from open_spiel.python.algorithms.fictitious_play import XFPSolver
    from quantecon import game_theory

    game = jt.catalog.random_zero_sum()
    matrix = np.array(game.potentials[0, 1])
    play = game_theory.FictitiousPlay(
        game_theory.NormalFormGame([game_theory.Player(matrix), game_theory.Player(-matrix.T)])
    )
    solver = XFPSolver(
        pyspiel.convert_to_turn_based(
            pyspiel.create_matrix_game(matrix.tolist(), (-matrix).tolist())
        )
    )
    jobs = {
        "ours": (10**7, lambda: jt.simulate(game, jt.TeamFP(tau=0.1), steps=10**6, trials=10)),
        "QuantEcon": (20_000, lambda: play.play(num_reps=20_000)),
        "Nashpy": (
            5000,
            lambda: collections.deque(
                nashpy.Game(matrix, -matrix).fictitious_play(iterations=5000), 0
            ),
        ),
        "OpenSpiel (XFPSolver)": (10, lambda: [solver.iteration() for _ in range(10)]),
    }
    times = seconds(*(job for _, job in jobs.values()), rounds=7)
    each = {name: 1e9 * time / steps for (name, (steps, _)), time in zip(jobs.items(), times)}
    for name in list(jobs)[1:]:
        detail = f"ns a step: ours {each['ours']:.1f}, theirs {each[name]:,.0f}"
        row(
            f"speed over {name}",
            each[name] / each["ours"],
            detail,
            least=400 if name == "QuantEcon" else None,
        )
