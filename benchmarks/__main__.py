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
    branch,
    endless,
    features,
    files,
    finite,
    higher,
    large,
    markov,
    measures,
    network,
    peers,
    rules,
    sites,
    speed,
    states,
    sweeps,
)
from benchmarks.earlier import compare

SECTIONS: dict[str, Callable[[], None]] = {
    "speed": speed.against_c,
    "earlier": compare.run,
    "shapes": speed.shapes,
    "rules": rules.run,
    "measures": measures.run,
    "peers": peers.run,
    "command": speed.command,
    "analysis": analysis.solvers,
    "verdicts": analysis.verdicts,
    "branch": branch.run,
    "advice": advice.run,
    "markov": markov.speed,
    "states": states.run,
    "endless": endless.run,
    "printed": markov.printed,
    "network": network.run,
    "large": large.run,
    "sites": sites.run,
    "features": features.run,
    "higher": higher.run,
    "finite": finite.run,
    "files": files.run,
    "sweeps": sweeps.run,
}


def main() -> None:
    """Run the sections that the command line names."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument(
        "--commit",
        default=compare.RELEASE,
        help="the one that `earlier` times (default: %(default)s)",
    )
    parser.add_argument(
        "--match", default="", metavar="REGEX", help="for `earlier`: only the rows so named"
    )
    args = parser.parse_args()
    unknown = set(args.sections) - set(SECTIONS)
    if unknown:
        parser.error(f"unknown section {min(unknown)}; choose from {', '.join(SECTIONS)}")

    sections = SECTIONS | {"earlier": functools.partial(compare.run, args.commit, args.match)}
    versions = f"Python {platform.python_version()}, JAX {jax.__version__}"
    print(f"{versions}, {os.cpu_count()} cores, {jax.local_devices()}")
    for name in args.sections or sections:
        print(f"\n## {name}", flush=True)
        sections[name]()


if __name__ == "__main__":
    main()
