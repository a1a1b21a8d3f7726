"""`jteamfp gpu`: whether this machine's GPU is right, and from what width it beats the CPU."""

import argparse
import time
from typing import NamedTuple

import jteamfp as jt
from jteamfp.engine.rollout import LearnerLike
from jteamfp.games.base import Game
from jteamfp.games.checks import MAX_STEPS, real_number, whole_number
from jteamfp.seam.registry import form_of
from jteamfp.sweep import devices

_TRIALS = 8  # whose play is compared with the limit
_TOLERANCE = 0.05  # in L1, for every one of them
_FIRST_STEPS = 1000  # of a timed run
_GROWTH = 4  # the factor by which a timed run is made longer, until it lasts long enough


class Case(NamedTuple):
    """A game whose limit is known exactly, and which play comes near within `steps`."""

    game: Game
    learner: LearnerLike
    steps: int


class Judgement(NamedTuple):
    """The furthest that a trial ends from the limit, and the word "right" or why it is wrong."""

    distance: float
    verdict: str


def cases() -> dict[str, Case]:
    """Return a case for each of the loops that a GPU runs."""
    rule = jt.TeamFP(tau=0.3)
    return {
        "dense": Case(jt.catalog.random_zero_sum(), rule, 500_000),
        "markov": Case(jt.catalog.random_markov(horizon=3), jt.ModelBased(rule), 100_000),
        "network": Case(jt.catalog.ring(agents=4), rule, 200_000),
    }


def gpu_command(args: argparse.Namespace) -> int:
    """Check and time each case on both devices. The exit status is 1 if an answer is wrong."""
    widths = sorted({whole_number(width, "--widths") for width in args.widths})
    seconds = float(real_number(args.seconds, "--seconds"))
    gpus = devices.here("gpu")
    print(
        f"{len(gpus)} x {gpus[0].device_kind}; "
        f"play must come within {_TOLERANCE} of the exact limit, in L1"
    )
    wrong = []
    for name, case in cases().items():
        print(f"{name}:", flush=True)
        for device in ("cpu", "gpu"):
            distance, verdict = judged(case, device)
            print(f"  {device.upper()}: {distance:.3f} from the limit, {verdict}", flush=True)
            if verdict != "right":
                wrong.append(f"{name} on the {device.upper()}")
        _compare_speeds(case, widths, seconds)
    if wrong:
        print(
            f"wrong answers: {', '.join(wrong)}; don't use that device, "
            "and report this output with your JAX version"
        )
        return 1
    print("all answers are right")
    return 0


def judged(case: Case, device: str) -> Judgement:
    """Run a case on a device, and return how its play compares with the exact limit."""
    try:
        ds = jt.simulate(
            case.game, case.learner, steps=case.steps, trials=_TRIALS, record=1, device=device
        )
        distance = float(jt.diagnose(ds)["distance"].values.max())
    except ValueError as error:  # such as play that is NaN, or no distribution
        return Judgement(float("nan"), f"WRONG ({error})")
    if distance <= _TOLERANCE:
        return Judgement(distance, "right")
    return Judgement(distance, "WRONG")


def _compare_speeds(case: Case, widths: list[int], seconds: float) -> None:
    """Print both devices' speeds at each width, and the width from which the GPU always wins."""
    step_name = form_of(case.game).step_name
    print(f"  {'trials':>9} {'CPU':>10} {'GPU':>10}  trial-{step_name}s a second")
    wins_from = None
    for width in widths:
        cpu_speed = _speed(case, "cpu", width, seconds)
        gpu_speed = _speed(case, "gpu", width, seconds)
        print(f"  {width:>9,} {cpu_speed:>10.2e} {gpu_speed:>10.2e}", flush=True)
        if gpu_speed <= cpu_speed:
            wins_from = None
        elif wins_from is None:
            wins_from = width
    if wins_from is None:
        print(f"  the CPU still wins at {widths[-1]:,} trials")
    else:
        print(f"  the GPU wins from {wins_from:,} trials")


def _speed(case: Case, device: str, width: int, seconds: float) -> float:
    """Return the trial-steps a second of a compiled run that lasts at least `seconds`."""

    def seconds_for(steps: int) -> float:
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

    steps = _FIRST_STEPS
    seconds_for(steps)  # the first run compiles
    taken = seconds_for(steps)
    while taken < seconds and _GROWTH * steps <= MAX_STEPS:
        steps *= _GROWTH
        taken = seconds_for(steps)
    return width * steps / taken
