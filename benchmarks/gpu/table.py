"""The structure of Team-FP's sweeps as compiled for an H100, against its targets."""

import functools
from collections.abc import Callable

import jteamfp as jt
from benchmarks.gpu.compiler import compile_for_h100
from benchmarks.gpu.costs import Cost, cost_of_a_step
from benchmarks.gpu.hlo import Module
from benchmarks.gpu.programs import sweep, team_fp
from benchmarks.measure import row
from jteamfp.games.base import Game

WIDTH = 256
_STAGES = 10
GAMES: dict[str, Callable[[], Game]] = {
    "dense 2x4": jt.catalog.random_zero_sum,
    "Markov": functools.partial(jt.catalog.random_markov, horizon=_STAGES),
    "endless Markov": functools.partial(jt.catalog.random_markov, horizon=None, discount=0.9),
    "ring of 10": functools.partial(jt.catalog.ring, agents=10),
    "ring of 100": functools.partial(jt.catalog.ring, agents=100),
    "100 on 10 sites": functools.partial(jt.catalog.blotto, agents=100, fields=10),
    "hide-and-seek": jt.catalog.hide_and_seek,
    "volunteers": jt.catalog.volunteers_dilemma,
}


@functools.cache
def counted(name: str) -> Cost:
    """Return the cost of a step, or of a Markov episode, for `WIDTH` trials of one of `GAMES`."""
    game = GAMES[name]()
    trial, program = sweep(game, team_fp(game), WIDTH)
    module = Module(compile_for_h100(program))
    return cost_of_a_step(module, trial.loop.steps_between_waits)


def run() -> None:
    """Print the table."""
    print(f"Counted in the compiler's output, for {WIDTH} trials.")
    print("A loop of unknown length in a step counts one turn.")
    dense = counted("dense 2x4")
    markov = counted("Markov")
    small_ring = counted("ring of 10")
    large_ring = counted("ring of 100")

    for name in ("dense 2x4", "ring of 10", "ring of 100", "100 on 10 sites", "hide-and-seek"):
        row(f"steps between waits for the host, {name}", 1 / counted(name).waits, least=32)
    row("episodes between waits, Markov", 1 / markov.waits, least=8)
    row("launches a step, dense 2x4", dense.launches, most=3)
    row("launches a stage, Markov", markov.launches / _STAGES, most=15)
    endless = counted("endless Markov")
    row("stages between waits, endless Markov", 1 / endless.waits, least=32)
    row("launches a stage, endless Markov", endless.launches, most=20)
    row("launches a step, ring of 10", small_ring.launches, most=20)
    row("launches a step, ring of 100", large_ring.launches, most=20)
    row("launches a step, hide-and-seek", counted("hide-and-seek").launches, most=20)
    volunteers = counted("volunteers")
    row("steps between waits for the host, volunteers", 1 / volunteers.waits, least=32)
    row("launches a step, volunteers", volunteers.launches, most=20)
    row("launches a step, 100 on 10 sites", counted("100 on 10 sites").launches, most=20)
    growth = large_ring.written / small_ring.written
    detail = f"{large_ring.written:,.0f} and {small_ring.written:,.0f}"
    row("bytes written a step, ring of 100 over ring of 10", growth, detail, most=2)
