"""The gpu command: are this machine's GPU's answers right, and from what width is it faster than the CPU?"""

import argparse
import time
from typing import NamedTuple

import jteamfp as jt
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, real_number, whole_number
from jteamfp.numerics.types import Tree
from jteamfp.sweep import devices

_TRIALS = 8  # whose play is compared with the limit
_TOLERANCE = 0.05  # in L1, for every one of them


class Case(NamedTuple):
    """A game whose limit is known exactly, and which play comes near within `steps`."""

    game: Game
    learner: Tree
    steps: int


def cases() -> dict[str, Case]:
    """One of each kind of game."""
    rule = jt.TeamFP(tau=0.3)
    return {
        "dense": Case(jt.catalog.random_zero_sum(), rule, 500_000),
        "markov": Case(jt.catalog.random_markov(horizon=3), jt.ModelBased(rule), 100_000),
        "network": Case(jt.catalog.ring(agents=4), rule, 200_000),
    }


def gpu_command(args: argparse.Namespace) -> int:
    """Check and time each kind of game on both devices. The status is 1 if an answer is wrong."""
    widths = sorted({whole_number(width, "--widths") for width in args.widths})
    seconds = real_number(args.seconds, "--seconds")
    gpus, wrong = devices.here("gpu"), []
    print(
        f"{len(gpus)} x {gpus[0].device_kind}; play must come within {_TOLERANCE} of the exact limit, in L1"
    )
    for kind, case in cases().items():
        print(f"{kind}:", flush=True)
        for device in ("cpu", "gpu"):
            distance, verdict = _judged(case, device)
            print(f"  {device.upper()}: {distance:.3f} from the limit, {verdict}", flush=True)
            wrong += [f"{kind} on the {device.upper()}"] * (verdict != "right")
        _compare_speeds(case, widths, seconds)
    if wrong:
        print(
            f"wrong answers: {', '.join(wrong)}; don't use that device, and report this output with your JAX version"
        )
    else:
        print("all answers are right")
    return int(bool(wrong))


def _judged(case: Case, device: str) -> tuple[float, str]:
    """The furthest that a trial ends from the limit, and whether that is right."""
    try:
        ds = jt.simulate(
            case.game, case.learner, steps=case.steps, trials=_TRIALS, record=1, device=device
        )
        distance = float(jt.diagnose(ds)["distance"].values.max())
    except ValueError as error:  # such as play that is NaN, or no distribution
        return float("nan"), f"WRONG ({error})"
    return distance, "right" if distance <= _TOLERANCE else "WRONG"


def _compare_speeds(case: Case, widths: list[int], seconds: float) -> None:
    print(
        f"  {'trials':>9} {'CPU':>10} {'GPU':>10}  trial-{'episodes' if case.game._cells else 'steps'} a second"
    )
    wins_from = None
    for width in widths:
        cpu, gpu = (_speed(case, device, width, seconds) for device in ("cpu", "gpu"))
        print(f"  {width:>9,} {cpu:>10.2e} {gpu:>10.2e}", flush=True)
        wins_from = (wins_from or width) if gpu > cpu else None
    print(
        f"  the GPU wins from {wins_from:,} trials"
        if wins_from
        else f"  the CPU still wins at {width:,} trials"
    )


def _speed(case: Case, device: str, width: int, seconds: float) -> float:
    """Trial-steps a second, in a compiled run of at least so many seconds."""

    def timed(steps: int) -> float:
        began = time.perf_counter()
        jt.simulate(
            case.game,
            case.learner,
            steps=steps,
            trials=width,
            record=1,
            device=device,
            progress=False,
        )
        return time.perf_counter() - began

    steps = 1000
    timed(steps)  # compiles
    while (taken := timed(steps)) < seconds and 4 * steps <= MAX_STEPS:
        steps *= 4
    return width * steps / taken
