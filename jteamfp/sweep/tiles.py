"""A sweep: games x grid points x trials, cut into tiles, with its results so far."""

import math
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, replace

import jax
import numpy as np

from jteamfp.engine.options import Record
from jteamfp.engine.trial import Progress, Trial, single
from jteamfp.games.base import Game
from jteamfp.games.checks import in_bytes
from jteamfp.numerics.pytree import pick, stack
from jteamfp.numerics.random_stream import threefry
from jteamfp.numerics.types import Tree
from jteamfp.seam.loop import Given, Opening
from jteamfp.seam.registry import form_of
from jteamfp.sweep import task
from jteamfp.sweep.devices import paying_width
from jteamfp.sweep.resources import memory_limit
from jteamfp.sweep.task import Cells, Common, Outcome, Task

_ACTIONS = 2**19  # about the most that a task records of one trial
_COPIES = 4  # of a tile's state: in and out, on the host and on the device


@dataclass
class Part:
    """The grid points whose learners have one structure, and so share a compiled program."""

    points: np.ndarray
    learner_sets: Tree
    trial: Trial
    token: str
    blank: Tree = None  # the shapes of one trial's progress
    width: int = 1  # trials in a tile
    slots: int = 1


@dataclass
class Tile:
    """Some trials of one part, all at one step. A part's trials are numbered by game, point and trial."""

    part: int
    cells: range
    step: int = 0
    progress: Progress | None = None


class Sweep:
    """The work of one `simulate` call, and what has been done of it."""

    def __init__(
        self,
        games: list[Game],
        batches: list[tuple[np.ndarray, Tree]],
        trials: int,
        steps: int,
        seed: int,
        start: Opening,
        record: Record,
    ) -> None:
        self.steps, self.seed, self.parts = steps, seed, []
        self.shape = len(games), sum(len(points) for points, _ in batches), trials
        loops = form_of(games[0]).loops(*(learner_sets for _, learner_sets in batches))
        loop = loops.cpu
        tables = loop.stacked([single(loop.tables(game)) for game in games])
        self.common = Common(loop.shared(), tables, single(start), record.steps)
        for points, learner_sets in batches:
            given = Given(
                self.common.shared,
                pick(tables, 0),
                pick(learner_sets := single(learner_sets), 0),
                None,
            )
            with jax.enable_x64(False):
                trial = Trial.of(loops, given, self.common.start, record)
            if record.actions:  # a few sizes of room spare most compilations
                trial = trial.with_room(
                    min(8 ** math.ceil(math.log(steps, 8)), _ACTIONS // games[0]._played_width or 1)
                )
            self.parts.append(Part(points, learner_sets, trial, uuid.uuid4().hex))
        for p, part in enumerate(self.parts):
            sample = self.task(Tile(p, range(1)), 0)
            with jax.enable_x64(False):
                part.blank, beliefs, self.by_step = task.shapes(
                    part.trial, sample.common, sample.cells
                )
        self._final = beliefs
        self.done = np.zeros(math.prod(self.shape), bool)
        shapes = {
            name: (x.shape, x.dtype) for name, x in {**part.blank.records, "final": beliefs}.items()
        }
        shapes.update({name: ((steps, *x.shape[1:]), x.dtype) for name, x in self.by_step.items()})
        self.results = {
            name: np.zeros((len(self.done), *shape), dtype)
            for name, (shape, dtype) in shapes.items()
        }
        self.active: list[Tile] = []
        self.kept: list[
            Tile
        ] = []  # finished tiles at their last whole block, from which a longer run goes on
        self.keeps = False
        self.game = games[0]
        self.platforms: set[str] = set()  # on which its work so far was done

    def size(self, part: Part) -> int:
        """The bytes of one trial's progress."""
        return sum(x.size * x.dtype.itemsize for x in jax.tree.leaves(part.blank))

    def next_stop(self, tile: Tile, steps: int) -> int:
        """Where a task of about so many steps ends."""
        trial = self.parts[tile.part].trial
        whole = self.steps - self.steps % trial.block
        steps = max(trial.block, min(steps, trial.room or steps))
        return min(
            whole if self.keeps and tile.step < whole else self.steps,
            tile.step + steps - steps % trial.block,
        )

    def count(self, part: Part) -> int:
        """The number of trials in a part."""
        return self.shape[0] * len(part.points) * self.shape[2]

    def needs(self, part: Part, wide: bool) -> tuple[int, float, int]:
        """Our estimate, in bytes: a trial's own arrays, all that each trial adds to a tile, and the tile's scratch."""
        state = self.size(part) + sum(
            x.size * x.dtype.itemsize for x in (self._final, *self.by_step.values())
        )
        table = sum(x[0].nbytes for x in jax.tree.leaves(self.common.tables)) * (self.shape[0] > 1)
        scratch = 16 * part.trial.noise * part.trial.block + table
        return (
            state,
            _COPIES * state + table / (len(part.points) * self.shape[2]) + scratch * wide,
            scratch,
        )

    def cut(self, memory: int, at_once: int, pieces: int, seconds: float, wide: bool) -> None:
        """Size the tiles: `at_once` of them fit in `memory`, and a part gives a multiple of `pieces`.

        On a CPU, one block of a tile also takes under about `seconds`, so that a run can stop promptly.
        """
        for part in self.parts:
            state, each, scratch = self.needs(part, wide)
            if each + scratch > memory:
                raise ValueError(
                    f"one trial needs {in_bytes(each + scratch)} of working memory, and the budget is "
                    f"{in_bytes(memory)}; raise memory= (--memory), or record less"
                )
            fit = max(1, int((memory / at_once - scratch) // each))
            shares = pieces
            if wide:  # a tile must fit the host too, and one too narrow for a GPU to pay is not worth sharing out
                fit = min(fit, max(1, int(memory_limit() // (_COPIES * state))))
                shares = max(
                    1, min(pieces, self.count(part) // paying_width(self.game, part.trial))
                )
            prompt = max(
                1,
                min(
                    512, int(seconds * 1e9 / (part.trial.cost * min(part.trial.block, self.steps)))
                ),
            )
            tiles = -(-self.count(part) // (fit if wide else min(fit, prompt)))
            part.width = -(-self.count(part) // (-(-tiles // shares) * shares))
            # Idle slots cost a CPU nothing, so a few sizes of tile spare most compilations.
            roomy = not wide and state < 2**18
            part.slots = (
                min(fit, 8 ** max(1, math.ceil(math.log2(part.width) / 3))) if roomy else part.width
            )

    def _split(self, part: Part, cells: range) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        shape = self.shape[0], len(part.points), self.shape[2]
        return np.unravel_index(np.arange(cells.start, cells.stop), shape)  # type: ignore[return-value]

    def places(self, tile: Tile) -> np.ndarray:
        """Where a tile's trials lie in the results."""
        game, point, trial = self._split(self.parts[tile.part], tile.cells)
        return np.ravel_multi_index((game, self.parts[tile.part].points[point], trial), self.shape)

    def waiting(self) -> Iterator[Tile]:
        """The tiles to run, which are in `active` once given out: those begun before, then new ones."""
        begun, self.active = self.active, []
        busy = self.done.copy()
        for tile in begun:  # they may have been cut to another size
            busy[self.places(tile)] = True
            for first in range(0, len(tile.cells), self.parts[tile.part].width):
                rows = slice(first, first + self.parts[tile.part].width)
                progress = pick(tile.progress, rows)
                self.active.append(Tile(tile.part, tile.cells[rows], tile.step, progress))
        yield from list(self.active)
        for p, part in enumerate(self.parts):
            for first in range(0, self.count(part), part.width):
                cells = range(first, min(first + part.width, self.count(part)))
                edges = np.flatnonzero(
                    np.diff(np.r_[True, busy[self.places(Tile(p, cells))], True])
                )
                for start, stop in zip(edges[::2], edges[1::2]):
                    self.active.append(Tile(p, cells[start:stop]))
                    yield self.active[-1]

    def task(self, tile: Tile, stop: int) -> Task:
        """The task that takes a tile on to step `stop`."""
        part = self.parts[tile.part]
        game, point, trial = self._split(part, tile.cells)
        span = min(self.shape[0], 1 + -(-(part.width - 1) // (len(part.points) * self.shape[2])))
        first = min(int(game[0]), self.shape[0] - span)
        common = self.common._replace(
            tables=jax.tree.map(lambda x: x[first : first + span], self.common.tables)
        )
        key = np.array([[self.seed >> 32], [self.seed & 0xFFFFFFFF]], np.uint32)
        keys = np.stack(
            threefry(key, np.zeros(len(trial), np.uint32), trial.astype(np.uint32)), -1
        )  # as fold_in does
        cells = Cells((game - first).astype(np.int32), pick(part.learner_sets, point), keys)
        work = Task(
            part.trial, common, cells, tile.progress, range(tile.step, stop), part.slots, part.token
        )
        work.games = range(first, first + span)
        return work

    def migrate(self, tile: Tile) -> None:
        """Bring a tile from a checkpoint of format version 1 up to date."""
        part, (game, point, _) = (
            self.parts[tile.part],
            self._split(self.parts[tile.part], tile.cells),
        )
        assert tile.progress is not None
        states, rows = (
            jax.tree.unflatten(jax.tree.structure(part.blank.state), tile.progress.state),
            [],
        )
        for i in range(len(tile.cells)):
            given = Given(
                (), pick(self.common.tables, game[i]), pick(part.learner_sets, point[i]), None
            )
            rows.append(part.trial.shape.from_version_1(given, pick(states, i)))
        tile.progress = tile.progress._replace(state=jax.tree.leaves(stack(rows)))

    def accept(self, tile: Tile, stop: int, outcome: Outcome) -> None:
        """Take in a finished task."""
        if np.isnan(outcome.beliefs).any():
            raise ValueError(
                "a rule returned an action or a joint action that its team doesn't have, or a step size left (0, 1]; "
                "return an integer under len(view.payoffs), or one for each agent, under its view.actions"
            )
        part = self.parts[tile.part]
        part.slots = min(part.slots, outcome.slots)
        self.platforms.add(outcome.platform)
        places, whole = self.places(tile), self.steps - self.steps % part.trial.block
        for name, values in outcome.played.items():
            self.results[name][places, tile.step : stop] = values
        if self.keeps and stop == self.steps and whole:
            self.kept.append(
                replace(tile, step=stop, progress=outcome.progress)
                if stop == whole
                else replace(tile)
            )
        tile.step, tile.progress = stop, outcome.progress
        if stop == self.steps:
            for name, final in {**outcome.progress.records, "final": outcome.beliefs}.items():
                self.results[name][places] = final
            self.done[places] = True
            self.active = [other for other in self.active if other is not tile]

    def steps_done(self) -> int:
        """The trial-steps that have been run."""
        return int(self.done.sum()) * self.steps + sum(
            len(tile.cells) * tile.step for tile in self.active
        )
