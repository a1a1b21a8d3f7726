"""Network games: how the ring's time, gap and memory grow with its agents."""

import functools

import jteamfp as jt
from benchmarks import fresh
from benchmarks.measure import GIGABYTE, nanoseconds_each, row, seconds

_TRIALS = 2
# Targets, by the agents in a team. The time is over that of the smallest ring.
_MOST_TIME = {100: 2, 1000: 3}
_MOST_GAP = {100: 0.035}


def run(sizes: tuple[int, ...] = (10, 100, 1000), steps: int = 500_000) -> None:
    """Play rings with so many agents in a team, beside a dense game."""
    play = functools.partial(jt.simulate, learner=jt.TeamFP(tau=0.1), steps=steps, trials=_TRIALS)
    rings = [jt.catalog.ring(agents=agents) for agents in sizes]
    dense = jt.catalog.random_zero_sum(teams=3, agents=3)
    jobs = [functools.partial(play, game) for game in (*rings, dense)]
    times = seconds(*jobs, rounds=7)
    *ring_steps, dense_step = [nanoseconds_each(time, _TRIALS * steps) for time in times]

    detail = f"a dense 3x3 game takes {dense_step:.0f}"
    row(f"ns a step at {sizes[0]} agents a team", ring_steps[0], detail)
    for agents, ring, step in zip(sizes[1:], rings[1:], ring_steps[1:]):
        measure = f"time at {agents} agents over {sizes[0]}"
        row(measure, step / ring_steps[0], f"{step:.0f} ns a step", most=_MOST_TIME.get(agents))
        gap = float(play(ring)["tng"].isel(step=-1).mean())
        all_agents = len(ring.agent_names)
        row(f"exact gap an agent at {agents}", gap / all_agents, most=_MOST_GAP.get(agents))

    for agents in sizes:
        first_times, peak = fresh.in_fresh_process(fresh.first_ring, agents, steps, _TRIALS)
        building, first_call = first_times
        detail = f"building {building:.3f} s, first call with compiling {first_call:.1f} s"
        row(f"peak GB at {agents} agents", peak / GIGABYTE, detail, most=2)
