"""Compile for an H100, with no device, and print what the compiler made. It needs jax[cuda13]."""

import argparse
import sys

import jax

from benchmarks.gpu import compiles, model, table

SECTIONS = ("table", "model", "compiles")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument(
        "--widths", nargs="+", type=int, default=[1, 7, 64, 1000], help="for compiles"
    )
    parser.add_argument(
        "--match", default="", metavar="REGEX", help="for compiles: only the programs so named"
    )
    args = parser.parse_args()
    unknown = set(args.sections) - set(SECTIONS)
    if unknown:
        parser.error(f"unknown section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    return args


def main() -> int:
    """Run the sections that the command line names, and return 1 if a program has a fault."""
    args = _arguments()
    jax.config.update("jax_platforms", "cpu")  # the same figures with a GPU or without
    print(f"JAX {jax.__version__}, compiling for an H100. No GPU is run.")
    status = 0
    for name in args.sections or SECTIONS:
        print(f"\n## {name}", flush=True)
        if name == "table":
            table.run()
        elif name == "model":
            model.run()
        elif not compiles.run(args.widths, args.match):
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
