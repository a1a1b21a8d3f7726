"""Run an experiment, and write NAME.png with the data behind it, as netCDF."""

import argparse
import importlib
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

PAPER = [
    "groups",
    "baselines",
    "stationary",
    "airport",
    "temperature",
    "delta",
    "markov",
    "two-by-n",
    "potential",
    "large",
]
MODULES = {
    **{name: name.replace("-", "_") for name in PAPER},
    "large-teams": "large_teams",
    "soccer": "soccer",
    "claims": "claims",
    "map": "tau_delta",
}


def main(argv: Sequence[str] | None = None) -> None:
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
    args = parser.parse_args(argv)
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=args.out).close()
    except OSError as error:
        parser.exit(
            2, f"error: can't write in {args.out}: {error.strerror}; choose another --out\n"
        )

    from experiments.common import FULL, QUICK

    for name in MODULES if "all" in args.names else args.names:
        began, experiment = (
            time.perf_counter(),
            importlib.import_module(f"experiments.{MODULES[name]}"),
        )
        results = experiment.run(QUICK if args.quick else FULL)
        for part, ds in results.items():
            ds.to_netcdf(args.out / f"{name}{'-' * bool(part)}{part}.nc", engine="h5netcdf")
        experiment.draw(results).savefig(args.out / f"{name}.png", dpi=100)
        print(f"wrote {args.out / name}.png in {time.perf_counter() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()
