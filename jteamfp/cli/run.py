"""The run command."""

import argparse
import contextlib
import functools
import logging
import os
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from typing import Any

import jteamfp as jt
from jteamfp.cli.arguments import FIELDS
from jteamfp.cli.games import game_grid, game_of
from jteamfp.cli.output import show
from jteamfp.cli.summary import summarise
from jteamfp.files.atomic import as_path
from jteamfp.files.outputs import check_result_path
from jteamfp.files.result import save_result
from jteamfp.files.run import Run
from jteamfp.games.base import Game
from jteamfp.games.escaping import printable
from jteamfp.learning.grid import GAME, fields_of
from jteamfp.rules import RULES, WRAPPERS


def run_command(args: argparse.Namespace) -> None:
    """Simulate, save, and print a summary with the verdict."""
    out, picture = as_path(args.out), None
    if out.suffix.lower() in (".csv", ".tsv", ".json", ".nfg", ".png", ".pdf", ".svg"):
        raise ValueError(f"a result is netCDF, not {out.suffix}; end --out in .nc")
    checkpoint = None if args.no_checkpoint else as_path(args.checkpoint or f"{out}.ckpt")
    if args.plot:
        from jteamfp.cli import draw

        picture = draw.check_picture(args.plot)
    files = [path.resolve() for path in (out, checkpoint, picture) if path] + [
        as_path(args.game).resolve()
    ] * os.path.isfile(args.game)
    if len(set(files)) < len(files):
        raise ValueError(
            "GAME, --out, --plot and --checkpoint must be different files; choose another name"
        )
    check_result_path(out)
    if args.keep_checkpoint and not checkpoint:
        raise ValueError(
            "--keep-checkpoint and --no-checkpoint contradict each other; leave one out"
        )
    varied = game_grid(args)
    game = game_of(args, **{name: value for name, values in varied.items() for value in values[:1]})
    learners, grid = _learners(args, game)
    grid = {GAME + name: values for name, values in varied.items()} | grid
    passed_on = "steps", "trials", "seed", "memory", "checkpoint_every", "max_tasks", "device"
    options = {name: getattr(args, name) for name in passed_on}
    began = time.perf_counter()
    with _cluster(args.scheduler) as executor:
        try:
            options.update(
                start=jt.Start(actions=args.start),
                record=jt.Record(steps=args.record, actions=args.record_actions),
            )
            source = functools.partial(game_of, args) if varied else game
            ds = jt.simulate(
                source, learners, grid=grid, checkpoint=checkpoint, executor=executor, **options
            )
        except (KeyboardInterrupt, SystemExit):
            if checkpoint and checkpoint.exists():
                logging.getLogger("jteamfp").info(
                    "progress is saved in %s; the same command goes on from there",
                    printable(str(checkpoint)),
                )
            raise
    seconds = time.perf_counter() - began
    save_result(ds, out)
    if checkpoint and not args.keep_checkpoint:
        checkpoint.unlink(missing_ok=True)
    trials, steps = (
        _counted(args.trials, "trial"),
        _counted(args.steps, "episode" if "stage" in ds.dims else "step"),
    )
    show(
        f"{args.game}, {args.learner}: {trials} of {steps} in {seconds:.1f} s on the {str(Run.read(ds).device).upper()}"
    )
    show(f"wrote {out}")
    print(end="", flush=True)  # so that a log says so, even if the job is killed during the verdict
    summarise(ds, args)
    if picture:
        draw.save_picture(ds, "gap", picture, limit=not args.no_verdict)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _learners(args: argparse.Namespace, game: Game) -> tuple[list[Any], dict[str, Any]]:
    names = args.learner.split(",")
    if unknown := [name for name in names if name not in RULES]:
        raise ValueError(f"unknown rule {unknown[0]!r}; --learner takes {', '.join(RULES)}")
    if len(names) not in (1, len(game.actions)):
        raise ValueError(
            f"got {len(names)} rules for {len(game.actions)} teams; give one, or one a team"
        )
    given = {field: getattr(args, field) for field in FIELDS if getattr(args, field)}
    first = {field: values[0] for field, values in given.items()}
    grid = {field: values for field, values in given.items() if len(values) > 1}
    if args.cool_from is not None:
        floors = [jt.TeamFP(tau=tau).tau for tau in given.get("tau", [0.1])]
        if not args.cool_from > max(floors):
            raise ValueError(f"--cool-from must be above --tau, {max(floors):g}")
        first["tau"] = jt.Decay(start=args.cool_from, scale=100, power=0.35, floor=floors[0])
        grid = {"tau.floor" if field == "tau" else field: values for field, values in grid.items()}
    learners: list[Any] = []
    markov, used = bool(game._cells), set()
    for team, name in zip(game._agents, names * len(game.actions)):
        cls = getattr(jt, RULES[name])
        if cls is jt.Stationary:
            learners.append(cls(args.strategy or [[1 / count] * count for count in team]))
            used.add("strategy")
        else:
            used.update(fields := fields_of(cls()))
            rule = cls(**{field: value for field, value in first.items() if field in fields})
            learners.append(getattr(jt, WRAPPERS[args.model or "based"])(rule) if markov else rule)
    if unused := sorted({*first, *["strategy"] * bool(args.strategy)} - used):
        raise ValueError(
            f"--{unused[0].replace('_', '-')} means nothing to {args.learner}; leave it out, or change --learner"
        )
    if args.model and not markov:
        raise ValueError("--model is for Markov games; leave it out")
    return learners, grid


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise ValueError(
            '--scheduler needs Dask; in the project\'s folder, run pip install ".[cluster]"'
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"can't reach a scheduler at {address} ({error}); start one with `dask scheduler`"
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("jteamfp").info(
                "waiting for a worker; start one with `dask worker %s`", address
            )
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, distributed.KilledWorker, ImportError, RuntimeError) as error:
            raise ValueError(
                f"the cluster failed ({error!r:.300}); mend it, and the same command goes on"
            ) from error
