"""A sweep's progress as one `.npz` file without pickle, replaced atomically. docs/formats.md has the layout."""

import contextlib
import hashlib
import json
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np

from jteamfp.files import stored
from jteamfp.files.atomic import check_writable, replacing
from jteamfp.files.run import Run
from jteamfp.numerics.types import Json, Unchecked
from jteamfp.sweep.locking import locked
from jteamfp.sweep.resources import memory_limit
from jteamfp.sweep.resuming import Saved
from jteamfp.sweep.tiles import Sweep

FORMAT, VERSION = "jteamfp-checkpoint", 2
_SHOWN = ("learners", "grid", "seed", "steps", "trials")


def _digest(data: Json) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def identity(run: Run) -> dict[str, Json]:
    """What makes two sweeps the same."""
    return {
        "game": hashlib.sha256(run.documents.encode() + run.numbers.tobytes()).hexdigest(),
        **{name: getattr(run, name) for name in _SHOWN},
        "grid": [list(item) for item in run.grid.items()],  # its order matters
        "start": _digest(run.start),
        "record": _digest(run.record),
    }


class Checkpoint:
    """The file at `path`, for a sweep. `describe` gives its `Run`, as if it had any number of steps."""

    def __init__(self, path: Path, every: float, run: Run, describe: Callable[[int], Run]) -> None:
        self.path, self.every, self.run, self.describe, self.identity = (
            path,
            every,
            run,
            describe,
            identity(run),
        )
        self.saved_at, self._saved_steps = time.monotonic(), 0

    def save(self, sweep: Sweep) -> None:
        """Save any new work. If that fails, the last good file stays and the run goes on."""
        if (steps := sweep.steps_done()) == self._saved_steps:
            return
        groups = {"tile": [tile for tile in sweep.active if tile.step], "kept": sweep.kept}
        tiles, kept = (
            [[t.part, int(t.cells.start), int(t.cells.stop), t.step] for t in one]
            for one in groups.values()
        )
        header = {
            "format": FORMAT,
            "version": VERSION,
            "identity": self.identity,
            "marks": self.run.record["steps"],
            "tiles": tiles,
            "kept": kept,
            "platforms": sorted(sweep.platforms),
        }
        arrays: dict[str, Json] = {
            "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
            "done": sweep.done,
        }
        arrays.update({f"result.{name}": values for name, values in sweep.results.items()})
        for prefix, group in groups.items():
            for t, tile in enumerate(group):
                arrays.update(
                    {
                        f"{prefix}.{t}.{i}": leaf
                        for i, leaf in enumerate(jax.tree.leaves(tile.progress))
                    }
                )
        try:
            with replacing(self.path) as file:
                np.savez(file, **arrays)
            self._saved_steps = steps
        except ValueError as error:
            warnings.warn(
                f"{error}. The run goes on, and tries again later", RuntimeWarning, stacklevel=2
            )
        self.saved_at = time.monotonic()

    def load(self, sweep: Sweep) -> None:
        """Give a new sweep the saved work. A file that doesn't fit is refused, and left as it is."""
        with (
            self._reading(),
            open(self.path, "rb") as handle,
            np.load(handle, allow_pickle=False) as file,
        ):
            header = json.loads(file["header"].tobytes())
            if header["format"] != FORMAT:
                raise KeyError("format")
            if not (refusal := self._refusal(header)):
                Saved(sweep, header, file, np.array(self._marks(header))).restore()
                sweep.platforms.update(header.get("platforms", ()))
        if refusal:
            raise ValueError(f"the checkpoint {self.path} {refusal}")
        self._saved_steps = sweep.steps_done()
        share = self._saved_steps / (len(sweep.done) * sweep.steps)
        logging.getLogger("jteamfp").info("resuming from %s, %.0f%% done", self.path, 100 * share)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # zipfile and NumPy report damage in many ways
            raise ValueError(
                f"the checkpoint {self.path} is damaged, or is no checkpoint; "
                "delete it to start again, or use another path"
            ) from error

    def _marks(self, header: Json) -> list[int]:
        """The steps that the file's run recorded. Version 1 has only their digest, so the likely ones are tried."""
        if "marks" in header:
            return header["marks"]
        steps, saved = header["identity"]["steps"], header["identity"]["record"]
        early = [mark for mark in self.run.record["steps"] if mark <= steps]
        tries = early, [*early, steps], [steps]
        return next(
            (marks for marks in tries if _digest({**self.run.record, "steps": marks}) == saved),
            early,
        )

    def _refusal(self, header: dict[str, Json]) -> str:
        if header["version"] > VERSION:
            return f"has format version {header['version']}, newer than this release's {VERSION}; upgrade jteamfp"
        run, steps, trials = self.run, header["identity"]["steps"], header["identity"]["trials"]
        if (
            steps < run.steps
        ):  # then it is compared with this call as that would have been, stopped there
            run = replace(self.describe(steps), record={**run.record, "steps": self._marks(header)})
        expected = {
            **(self.identity if run is self.run else identity(run)),
            "trials": min(trials, run.trials),
        }
        differences = [
            f"{name} ({stored.label(old):.150} there, {stored.label(new):.150} here)"
            if name in _SHOWN and stored.label(old) != stored.label(new)
            else name + " (a function's values, or a rule's code)" * (name in _SHOWN)
            for name, new in expected.items()
            if not stored.matches(old := header["identity"][name], new)
        ]
        if not differences:
            return ""
        mend = (
            "repeat that run, with as many steps and trials or more, delete it, or use another path"
        )
        return f"is from another run, which differs in {', '.join(differences)}; {mend}"


@contextlib.contextmanager
def opened(
    path: Unchecked, every: float, run: Run, describe: Callable[[int], Run], sweep: Sweep
) -> Iterator[Checkpoint]:
    """Lock the checkpoint against other runs, and resume from it if it exists."""
    path = check_writable(path)
    with locked(path):
        checkpoint = Checkpoint(path, every, run, describe)
        sweep.keeps = (
            sum(sweep.size(part) * sweep.count(part) for part in sweep.parts) <= memory_limit() / 2
        )
        if path.exists():
            checkpoint.load(sweep)
        yield checkpoint
