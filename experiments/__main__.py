"""Run an experiment, and write NAME.png with the data behind it, as netCDF."""

import argparse
import importlib
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

# Each experiment's name on the command line, and its module. The first ten are the paper's.
MODULES = {
    "groups": "groups",
    "baselines": "baselines",
    "stationary": "stationary",
    "airport": "airport",
    "temperature": "temperature",
    "delta": "delta",
    "markov": "markov",
    "two-by-n": "two_by_n",
    "potential": "potential",
    "large": "large",
    "large-teams": "large_teams",
    "sites": "sites",
    "soccer": "soccer",
    "claims": "claims",
    "map": "tau_delta",
}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the experiments that the arguments name."""
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=args.out).close()
    except OSError as error:
        message = f"error: can't write in {args.out}: {error.strerror}; choose another --out\n"
        parser.exit(2, message)
    names = args.names
    if "all" in names:
        names = list(MODULES)
    for name in names:
        _run_and_write(name, args.out, args.quick)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    choices = [*MODULES, "all"]
    parser.add_argument(
        "names", nargs="+", choices=choices, metavar="NAME", help=", ".join(choices)
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("out/figures"),
        metavar="DIR",
        help="(default: out/figures)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="a tiny size, which only shows that it runs"
    )
    return parser


def _run_and_write(name: str, folder: Path, quick: bool) -> None:
    from experiments.common import FULL, QUICK  # this imports JAX, which --help shouldn't wait for

    began = time.perf_counter()
    experiment = importlib.import_module(f"experiments.{MODULES[name]}")
    size = FULL
    if quick:
        size = QUICK
    results = experiment.run(size)
    for part, ds in results.items():
        stem = name
        if part:
            stem += f"-{part}"
        ds.to_netcdf(folder / f"{stem}.nc", engine="h5netcdf")
    picture = folder / f"{name}.png"
    experiment.draw(results).savefig(picture, dpi=100)
    print(f"wrote {picture} in {time.perf_counter() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()
