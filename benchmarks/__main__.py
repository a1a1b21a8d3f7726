"""Print the benchmarks, or the sections named. Run nothing else meanwhile."""

import argparse
import functools
import os
import platform
from collections.abc import Callable

import jax

from benchmarks import (
    advice,
    analysis,
    earlier,
    files,
    finite,
    games,
    large,
    peers,
    rules,
    speed,
    states,
    sweeps,
)

SECTIONS: dict[str, Callable[[], None]] = {
    "speed": speed.against_c,
    "earlier": earlier.run,
    "shapes": speed.shapes,
    "rules": rules.run,
    "peers": peers.run,
    "command": speed.command,
    "analysis": analysis.solvers,
    "verdicts": analysis.verdicts,
    "advice": advice.run,
    "markov": games.markov,
    "states": states.run,
    "printed": games.printed,
    "network": games.network,
    "large": large.run,
    "finite": finite.run,
    "files": files.run,
    "sweeps": sweeps.run,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument(
        "--commit",
        default=earlier.RELEASE,
        help="the one that `earlier` times (default: %(default)s)",
    )
    args = parser.parse_args()
    chosen = args.sections or list(SECTIONS)
    SECTIONS["earlier"] = functools.partial(earlier.run, args.commit)
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    print(
        f"Python {platform.python_version()}, JAX {jax.__version__}, {os.cpu_count()} cores, {jax.local_devices()}"
    )
    for name in chosen:
        print(f"\n## {name}", flush=True)
        SECTIONS[name]()
