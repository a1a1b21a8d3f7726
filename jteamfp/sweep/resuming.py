"""Giving a sweep the work in a checkpoint, which may be of the same call with fewer steps or trials."""

import warnings
from collections.abc import Iterator, Mapping

import jax
import numpy as np

from jteamfp.engine.trial import Progress
from jteamfp.numerics.pytree import pick
from jteamfp.numerics.types import Json, Tree
from jteamfp.sweep.tiles import Sweep, Tile


class Saved:
    """A checkpoint's arrays, whose trials were recorded at `marks`. Any that doesn't fit raises a ValueError."""

    def __init__(
        self, sweep: Sweep, header: Json, file: Mapping[str, np.ndarray], marks: np.ndarray
    ) -> None:
        self.sweep, self.header, self.file, self.marks = sweep, header, file, marks
        self.steps, self.trials = (header["identity"][name] for name in ("steps", "trials"))

    def _read(self, name: str, shape: tuple[int, ...], like: Tree) -> np.ndarray:
        array = self.file[name]
        if array.shape != shape or array.dtype != like.dtype:
            raise ValueError(name)
        return array

    def _renumbered(self, cells: range) -> np.ndarray:
        """The numbers that trials have now, in the whole sweep or within a part."""
        point, trial = np.divmod(np.arange(cells.start, cells.stop), self.trials)
        return point * self.sweep.shape[2] + trial

    def restore(self) -> None:
        """Fill in the sweep. With more steps, finished trials go on from their last whole block."""
        sweep, longer = self.sweep, self.steps < self.sweep.steps
        places = self._renumbered(range(sweep.shape[0] * sweep.shape[1] * self.trials))
        begun, finished = list(self._tiles("tiles", "tile")), list(self._tiles("kept", "kept"))
        for name, values in sweep.results.items():
            if name in sweep.by_step:
                values[places, : self.steps] = self._read(
                    f"result.{name}", (len(places), self.steps, *values.shape[2:]), values
                )
            elif not longer:
                values[places] = self._read(
                    f"result.{name}", (len(places), *values.shape[1:]), values
                )
        if not longer:
            sweep.done[places], sweep.active, sweep.kept = (
                self._read("done", places.shape, sweep.done),
                begun,
                finished,
            )
            return
        lacking = np.setdiff1d(sweep.common.marks, self.marks).min(initial=sweep.steps)
        sweep.active = [tile for tile in begun + finished if tile.step < lacking]
        if len(sweep.active) < len(begun + finished):
            message = f"the longer run records step {lacking:,}, which the checkpoint passed over, so it starts again"
            warnings.warn(
                f"{message}; to go on, record the default steps, or list them",
                RuntimeWarning,
                stacklevel=2,
            )

    def _tiles(self, key: str, prefix: str) -> Iterator[Tile]:
        now = np.minimum(np.searchsorted(self.marks, self.sweep.common.marks), len(self.marks) - 1)
        for t, (p, first, last, step) in enumerate(self.header.get(key, ())):
            blank = self.sweep.parts[p].blank
            records = {
                name: x.update(shape=(len(self.marks), *x.shape[1:]))
                for name, x in blank.records.items()
            }
            leaves, structure = jax.tree.flatten(Progress(jax.tree.leaves(blank.state), records))
            found = [
                self._read(f"{prefix}.{t}.{i}", (last - first, *like.shape), like)
                for i, like in enumerate(leaves)
            ]
            state, records = jax.tree.unflatten(structure, found)
            progress = Progress(state, {name: values[:, now] for name, values in records.items()})
            cells = self._renumbered(range(first, last))
            for rows in np.split(np.arange(len(cells)), np.flatnonzero(np.diff(cells) > 1) + 1):
                tile = Tile(
                    p, range(cells[rows[0]], cells[rows[-1]] + 1), step, pick(progress, rows)
                )
                if self.header["version"] == 1:
                    self.sweep.migrate(tile)
                yield tile
