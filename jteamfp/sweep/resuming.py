"""Giving a sweep the work in a checkpoint, which may be of a call with fewer steps or trials."""

import warnings
from collections.abc import Iterator, Mapping

import jax
import numpy as np
from jax.typing import DTypeLike

from jteamfp.engine.trial import Progress
from jteamfp.numerics.pytree import pick, stack
from jteamfp.numerics.types import Json
from jteamfp.sweep.program import with_records
from jteamfp.sweep.tiles import Sweep, Tile

_CURRENT_STATES = 3  # the oldest version of the format whose loops' states need no migration


class Saved:
    """A checkpoint's arrays. Reading one that doesn't fit the sweep raises a ValueError.

    Attributes:
        marks: the steps that the saved run recorded.
        steps: the saved run's steps.
        trials: the saved run's trials, for each game and grid point.
    """

    def __init__(
        self, sweep: Sweep, header: Json, file: Mapping[str, np.ndarray], marks: np.ndarray
    ) -> None:
        self.sweep = sweep
        self.header = header
        self.file = file
        self.marks = marks
        self.steps = header["identity"]["steps"]
        self.trials = header["identity"]["trials"]

    def restore(self) -> None:
        """Fill in the sweep. With more steps, finished trials go on from their last whole block."""
        sweep = self.sweep
        rows = self._renumbered(0, sweep.game_count * sweep.point_count * self.trials)
        begun = list(self._tiles(listed_as="tiles", prefix="tile"))
        finished = list(self._tiles(listed_as="kept", prefix="kept"))
        for name in sweep.played_names:
            played = sweep.results[name]
            shape = (len(rows), self.steps, *played.shape[2:])
            played[rows, : self.steps] = self._read(f"result.{name}", shape, played.dtype)
        if self.steps < sweep.steps:
            self._go_on_from(begun + finished)
            return

        for name, values in sweep.results.items():
            if name not in sweep.played_names:
                shape = (len(rows), *values.shape[1:])
                values[rows] = self._read(f"result.{name}", shape, values.dtype)
        sweep.done[rows] = self._read("done", rows.shape, sweep.done.dtype)
        sweep.active = begun
        sweep.kept = finished

    def _go_on_from(self, tiles: list[Tile]) -> None:
        """Give a longer sweep those tiles that have made every record that it wants so far."""
        new_marks = np.setdiff1d(self.sweep.common.marks, self.marks)
        first_new_mark = new_marks.min(initial=self.sweep.steps)
        self.sweep.active = [tile for tile in tiles if tile.step < first_new_mark]
        if len(self.sweep.active) < len(tiles):
            warnings.warn(
                f"the longer run records step {first_new_mark:,}, which the checkpoint passed "
                "over, so it starts again; to go on, record the default steps, or list them",
                RuntimeWarning,
                stacklevel=2,
            )

    def _read(self, name: str, shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
        array = self.file[name]
        if array.shape != shape or array.dtype != dtype:
            raise ValueError(name)
        return array

    def _renumbered(self, start: int, stop: int) -> np.ndarray:
        """Return the numbers that these saved trials have now, in the sweep or within a part."""
        point, trial = np.divmod(np.arange(start, stop), self.trials)
        return point * self.sweep.trials + trial

    def _tiles(self, listed_as: str, prefix: str) -> Iterator[Tile]:
        """Yield the tiles of one of the header's lists, whose arrays' names have this prefix."""
        for number, (part, start, stop, step) in enumerate(self.header.get(listed_as, ())):
            progress = self._progress(f"{prefix}.{number}", part, width=stop - start)
            # With more trials for each point, a tile's numbers have gaps, at which it is split.
            numbers = self._renumbered(start, stop)
            after_gaps = np.flatnonzero(np.diff(numbers) > 1) + 1
            for rows in np.split(np.arange(len(numbers)), after_gaps):
                first = int(numbers[rows[0]])
                tile = Tile(part, range(first, first + len(rows)), step, pick(progress, rows))
                if self.header["version"] < _CURRENT_STATES:
                    self._migrate(tile)
                yield tile

    def _progress(self, prefix: str, part: int, width: int) -> Progress:
        """Return a saved tile's states, and its records at the marks that the sweep has now."""
        shapes = with_records(self.sweep.parts[part].shapes.progress, len(self.marks))
        flat_shapes = shapes._replace(state=jax.tree.leaves(shapes.state))
        leaf_shapes, structure = jax.tree.flatten(flat_shapes)
        leaves = []
        for position, like in enumerate(leaf_shapes):
            leaves.append(self._read(f"{prefix}.{position}", (width, *like.shape), like.dtype))
        saved = jax.tree.unflatten(structure, leaves)

        # A mark that wasn't saved takes any record, which is written over when its step comes.
        columns = np.searchsorted(self.marks, self.sweep.common.marks)
        columns = np.minimum(columns, len(self.marks) - 1)
        records = {name: values[:, columns] for name, values in saved.records.items()}
        return saved._replace(records=records)

    def _migrate(self, tile: Tile) -> None:
        """Bring the states of a tile from an older version of the format up to date."""
        assert tile.progress is not None
        part = self.sweep.parts[tile.part]
        loop = part.trial.loop
        structure = jax.tree.structure(part.shapes.progress.state)
        states = jax.tree.unflatten(structure, jax.tree.leaves(tile.progress.state))
        positions = self.sweep.positions(tile)
        migrated = []
        for row, (game, point) in enumerate(zip(positions.game, positions.point)):
            given = self.sweep.given(part.learners, game, point)
            state = pick(states, row)
            with jax.enable_x64(False):
                if self.header["version"] == 1:
                    state = loop.from_version_1(given, state)
                migrated.append(loop.from_version_2(given, state))
        tile.progress = tile.progress._replace(state=jax.tree.leaves(stack(migrated)))
