"""A sweep's progress as one `.npz` file without pickle, which is replaced atomically.

docs/formats.md has the layout.
"""

import contextlib
import json
import logging
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from os import PathLike
from pathlib import Path

import jax
import numpy as np

from jteamfp.files.atomic import check_writable, replacing
from jteamfp.files.run import Run
from jteamfp.numerics.types import Json
from jteamfp.sweep.identity import differences, identity_of, saved_marks
from jteamfp.sweep.locking import locked
from jteamfp.sweep.program import bytes_of
from jteamfp.sweep.resources import memory_limit
from jteamfp.sweep.resuming import Saved
from jteamfp.sweep.tiles import Sweep, Tile

FORMAT = "jteamfp-checkpoint"
VERSION = 3


class Checkpoint:
    """The file in which one sweep is saved.

    Attributes:
        every: the seconds between saves.
        run: the sweep's settings.
        describe: gives those settings as they would be with any number of steps.
        saved_at: when a save was last tried, by `time.monotonic`.
    """

    def __init__(self, path: Path, every: float, run: Run, describe: Callable[[int], Run]) -> None:
        self.path = path
        self.every = every
        self.run = run
        self.describe = describe
        self._identity = identity_of(run)
        self._saved_steps = 0
        self.saved_at = time.monotonic()

    def save(self, sweep: Sweep) -> None:
        """Save any new work. If that fails, the last good file stays, and the run goes on."""
        steps_done = sweep.steps_done()
        if steps_done == self._saved_steps:
            return
        arrays = self._arrays(sweep)
        try:
            with replacing(self.path) as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            self._saved_steps = steps_done
        except ValueError as error:
            message = f"{error}. The run goes on, and tries again later"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        self.saved_at = time.monotonic()

    def _arrays(self, sweep: Sweep) -> dict[str, np.ndarray]:
        """Return all that the file holds, by name."""
        begun = [tile for tile in sweep.active if tile.step > 0]
        header = {
            "format": FORMAT,
            "version": VERSION,
            "identity": self._identity,
            "marks": self.run.record["steps"],
            "tiles": _listed(begun),
            "kept": _listed(sweep.kept),
            "platforms": sorted(sweep.platforms),
        }
        header_bytes = json.dumps(header).encode()
        arrays = {"header": np.frombuffer(header_bytes, np.uint8), "done": sweep.done}
        for name, values in sweep.results.items():
            arrays[f"result.{name}"] = values
        for prefix, tiles in (("tile", begun), ("kept", sweep.kept)):
            for number, tile in enumerate(tiles):
                for position, leaf in enumerate(jax.tree.leaves(tile.progress)):
                    arrays[f"{prefix}.{number}.{position}"] = leaf
        return arrays

    def load(self, sweep: Sweep) -> None:
        """Give a new sweep the saved work. A file that doesn't fit is refused, and left alone."""
        with (
            self._damage_named(),
            open(self.path, "rb") as handle,
            np.load(handle, allow_pickle=False) as file,
        ):
            header = json.loads(file["header"].tobytes())
            if header["format"] != FORMAT:
                raise KeyError("format")
            refusal = self._refusal(header)
            if not refusal:
                marks = np.array(saved_marks(header, self.run))
                Saved(sweep, header, file, marks).restore()
                sweep.platforms.update(header.get("platforms", ()))
        if refusal:  # raised out here, so that it isn't taken for damage
            raise ValueError(f"the checkpoint {self.path} {refusal}")

        self._saved_steps = sweep.steps_done()
        percent = 100 * self._saved_steps / sweep.steps_in_all
        logging.getLogger("jteamfp").info("resuming from %s, %.0f%% done", self.path, percent)

    @contextlib.contextmanager
    def _damage_named(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # zipfile and NumPy report damage in many ways
            raise ValueError(
                f"the checkpoint {self.path} is damaged, or is no checkpoint; "
                "delete it to start again, or use another path"
            ) from error

    def _refusal(self, header: Json) -> str:
        """Return why this sweep can't go on from the file; "" if it can."""
        if header["version"] > VERSION:
            return (
                f"has format version {header['version']}, newer than this release's {VERSION}; "
                "upgrade jteamfp"
            )
        found = differences(header, self.run, self.describe)
        if not found:
            return ""
        return (
            f"is from another run, which differs in {', '.join(found)}; repeat that run, with as "
            "many steps and trials or more, delete it, or use another path"
        )


def _listed(tiles: Sequence[Tile]) -> list[list[int]]:
    """Return the tiles as the header lists them."""
    return [[tile.part, tile.trials.start, tile.trials.stop, tile.step] for tile in tiles]


@contextlib.contextmanager
def opened(
    path: str | PathLike[str], every: float, run: Run, describe: Callable[[int], Run], sweep: Sweep
) -> Iterator[Checkpoint]:
    """Return a context that locks the checkpoint against other runs, and resumes if it exists."""
    writable = check_writable(path)
    with locked(writable):
        checkpoint = Checkpoint(writable, every, run, describe)
        # A longer run needs the states of finished trials, which are kept if there is room.
        states = sum(bytes_of(part.shapes.progress) * sweep.count(part) for part in sweep.parts)
        sweep.keeps_finished = states <= memory_limit() / 2
        if writable.exists():
            checkpoint.load(sweep)
        yield checkpoint
