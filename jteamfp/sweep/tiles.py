"""A sweep: games x grid points x trials, cut into tiles, with its results so far."""

import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import numpy as np

from jteamfp.engine.options import Record
from jteamfp.engine.trial import Progress, Trial, single_precision
from jteamfp.games.base import Game
from jteamfp.learning.protocol import Learners
from jteamfp.numerics.indexing import ceil_divide
from jteamfp.numerics.pytree import pick
from jteamfp.numerics.random_stream import threefry
from jteamfp.seam.loop import Given, Loops, Opening
from jteamfp.seam.registry import form_of
from jteamfp.sweep.program import Common, Outputs, PerTrial, output_shapes
from jteamfp.sweep.task import Outcome, Task

_ACTIONS = 2**19  # about the most numbers that a task records of what one trial played


@dataclass
class Part:
    """The grid points whose learners have one structure, and so share a compiled program.

    Its trials are numbered by game, then by point, then by trial.

    Attributes:
        points: the numbers of its points in the whole grid.
        learners: the learners at those points, with a first axis of points.
        trial: all that shapes its compiled program.
        token: a name that no other part of any sweep has.
        width: the trials in a tile.
        slots: the trials that its compiled program has room for, which may be more.
        shapes: the shapes of one trial's outputs.
    """

    points: np.ndarray
    learners: Learners
    trial: Trial
    token: str
    width: int = 1
    slots: int = 1
    shapes: Outputs = field(init=False)


@dataclass
class Tile:
    """Some trials of one part, all at one step.

    Attributes:
        part: the part's position in `Sweep.parts`.
        trials: the trials' numbers within the part.
        step: how many steps they have played.
        progress: their states, as lists of leaves, and their records; None at step 0.
    """

    part: int
    trials: range
    step: int = 0
    progress: Progress | None = None


class Positions(NamedTuple):
    """For each trial of a tile: its game, its point within the part, and its number there."""

    game: np.ndarray
    point: np.ndarray
    trial: np.ndarray


class Sweep:
    """The work of one `simulate` call, and what has been done of it.

    Attributes:
        game: the first game, whose shape all of them have.
        trials: the trials for each game and grid point.
        results: for each recorded quantity, an array with a row for each trial of the sweep. Rows
            run over games, then grid points, then trials.
        done: for each row, whether that trial has finished.
        active: the tiles that have been given out, or restored, and haven't finished.
        keeps_finished: whether `kept` is filled.
        kept: finished tiles at their last whole block, from which a longer run goes on.
        platforms: the kinds of device on which the work so far was done.
    """

    def __init__(
        self,
        games: Sequence[Game],
        batches: Sequence[tuple[np.ndarray, Learners]],
        trials: int,
        steps: int,
        seed: int,
        start: Opening,
        record: Record,
    ) -> None:
        """Set up a sweep. Each of `batches` is the points and the learners of one part."""
        self.game = games[0]
        self.game_count = len(games)
        self.point_count = sum(len(points) for points, _ in batches)
        self.trials = trials
        self.steps = steps
        self.seed = seed

        loops = form_of(self.game).loops(*(learners for _, learners in batches))
        tables = [single_precision(loops.cpu.tables(game)) for game in games]
        self.common = Common(
            shared=loops.cpu.shared(),
            tables=loops.cpu.stacked(tables),
            start=single_precision(start),
            marks=record.steps,
        )
        self.parts: list[Part] = []
        for points, learners in batches:
            self._add_part(loops, points, single_precision(learners), record)

        self.done = np.zeros(self.game_count * self.point_count * trials, bool)
        self.results = self._empty_results()
        self.active: list[Tile] = []
        self.keeps_finished = False
        self.kept: list[Tile] = []
        self.platforms: set[str] = set()

    def _add_part(
        self, loops: Loops, points: np.ndarray, learners: Learners, record: Record
    ) -> None:
        with jax.enable_x64(False):
            given = self.given(learners, game=0, point=0)
            trial = Trial.of(loops, given, self.common.start, record)
            if record.actions:
                trial = trial.with_room(self._room_for_actions())
            part = Part(points=points, learners=learners, trial=trial, token=uuid.uuid4().hex)
            self.parts.append(part)
            sample = self.sample_task(part=len(self.parts) - 1)
            part.shapes = output_shapes(trial, sample.common, sample.per_trial)

    def _room_for_actions(self) -> int:
        """Return for how many steps a task records what was played."""
        # Rounding up to a power of 8 leaves a few sizes of room, which spares most compilations.
        rounded = 8 ** math.ceil(math.log(self.steps, 8))
        most = max(1, _ACTIONS // form_of(self.game).played_width)
        return min(rounded, most)

    def _empty_results(self) -> dict[str, np.ndarray]:
        rows = len(self.done)
        shapes = self.parts[-1].shapes  # those of records are the same for all parts
        results = {}
        for name, like in _final_values(shapes).items():
            results[name] = np.zeros((rows, *like.shape), like.dtype)
        for name, like in shapes.played.items():
            results[name] = np.zeros((rows, self.steps, *like.shape[1:]), like.dtype)
        return results

    # Sizes and positions

    @property
    def played_names(self) -> list[str]:
        """The names of those `results` that have an entry for every step."""
        return list(self.parts[-1].shapes.played)

    @property
    def steps_in_all(self) -> int:
        """The steps of all trials together."""
        return len(self.done) * self.steps

    def steps_done(self) -> int:
        """Return how many of `steps_in_all` have been played."""
        unfinished = sum(len(tile.trials) * tile.step for tile in self.active)
        return int(self.done.sum()) * self.steps + unfinished

    def count(self, part: Part) -> int:
        """Return the number of trials in a part."""
        return self.game_count * len(part.points) * self.trials

    def positions(self, tile: Tile) -> Positions:
        """Return the game, the point and the trial of each of a tile's trials."""
        shape = (self.game_count, len(self.parts[tile.part].points), self.trials)
        numbers = np.arange(tile.trials.start, tile.trials.stop)
        return Positions(*np.unravel_index(numbers, shape))

    def rows(self, tile: Tile) -> np.ndarray:
        """Return where a tile's trials lie in `results`."""
        positions = self.positions(tile)
        points = self.parts[tile.part].points[positions.point]
        shape = (self.game_count, self.point_count, self.trials)
        return np.ravel_multi_index((positions.game, points, positions.trial), shape)

    def given(self, learners: Learners, game: int, point: int) -> Given:
        """Return what stays fixed in the trials of one game and point, apart from their keys."""
        return Given(
            shared=self.common.shared,
            tables=pick(self.common.tables, game),
            learners=pick(learners, point),
            keys=None,  # type: ignore[arg-type]
        )

    def _last_whole_block(self, part: Part) -> int:
        """Return the step at which a part's last whole block ends."""
        return self.steps - self.steps % part.trial.block

    # Giving out work

    def waiting(self) -> Iterator[Tile]:
        """Yield the tiles to run: first those that were begun before, and then new ones.

        A tile is in `active` by the time that it is given out.
        """
        begun = self.active
        taken = self.done.copy()
        self.active = []
        for tile in begun:
            taken[self.rows(tile)] = True
            self.active.extend(self._cut_again(tile))
        yield from list(self.active)

        for number, part in enumerate(self.parts):
            every_trial = range(self.count(part))
            for first in every_trial[:: part.width]:
                whole = Tile(number, every_trial[first : first + part.width])
                for start, stop in _runs_of_false(taken[self.rows(whole)]):
                    tile = Tile(number, whole.trials[start:stop])
                    self.active.append(tile)
                    yield tile

    def _cut_again(self, tile: Tile) -> Iterator[Tile]:
        """Yield a restored tile in pieces of this run's width, which may be another."""
        width = self.parts[tile.part].width
        for first in range(0, len(tile.trials), width):
            rows = slice(first, first + width)
            yield replace(tile, trials=tile.trials[rows], progress=pick(tile.progress, rows))

    def next_stop(self, tile: Tile, steps: int) -> int:
        """Return the step at which a task of about so many steps ends."""
        part = self.parts[tile.part]
        if part.trial.room:
            steps = min(steps, part.trial.room)
        blocks = max(1, steps // part.trial.block)
        limit = self.steps
        if self.keeps_finished and tile.step < self._last_whole_block(part):
            limit = self._last_whole_block(part)  # so that there is a state there to keep
        return min(limit, tile.step + blocks * part.trial.block)

    def task(self, tile: Tile, stop: int) -> Task:
        """Return the task that takes a tile on to the step `stop`."""
        part = self.parts[tile.part]
        positions = self.positions(tile)
        games = self._games_of_task(part, first_needed=int(positions.game[0]))
        tables = pick(self.common.tables, slice(games.start, games.stop))
        per_trial = PerTrial(
            game=(positions.game - games.start).astype(np.int32),
            learners=pick(part.learners, positions.point),
            key=_keys(self.seed, positions.trial),
        )
        return Task(
            trial=part.trial,
            common=self.common._replace(tables=tables),
            games=games,
            per_trial=per_trial,
            progress=tile.progress,
            steps=range(tile.step, stop),
            slots=part.slots,
            token=part.token,
        )

    def sample_task(self, part: int) -> Task:
        """Return a task of one trial and no steps."""
        return self.task(Tile(part, range(1)), stop=0)

    def _games_of_task(self, part: Part, first_needed: int) -> range:
        """Return the games that a task carries.

        They are as many as any tile of the part can need, so that all its tasks have one shape.
        """
        trials_of_a_game = len(part.points) * self.trials
        count = min(self.game_count, 1 + ceil_divide(part.width - 1, trials_of_a_game))
        first = min(first_needed, self.game_count - count)
        return range(first, first + count)

    # Taking work in

    def accept(self, tile: Tile, stop: int, outcome: Outcome) -> None:
        """Take in a finished task, which took `tile` on to the step `stop`."""
        self.parts[tile.part].trial.loop.check_beliefs(outcome.beliefs)
        if np.isnan(outcome.beliefs).any():
            raise ValueError(
                "a rule returned an action or a joint action that its team doesn't have, or a step "
                "size left (0, 1]; return an integer under len(view.payoffs), or one for each "
                "agent, under its view.actions"
            )
        part = self.parts[tile.part]
        part.slots = min(part.slots, outcome.slots)
        self.platforms.add(outcome.platform)
        rows = self.rows(tile)
        for name, values in outcome.played.items():
            self.results[name][rows, tile.step : stop] = values

        before = replace(tile)
        tile.step = stop
        tile.progress = outcome.progress
        if stop < self.steps:
            return

        for name, values in _final_values(outcome).items():
            self.results[name][rows] = values
        self.done[rows] = True
        self.active = [other for other in self.active if other is not tile]
        last_whole_block = self._last_whole_block(part)
        if self.keeps_finished and last_whole_block > 0:
            self.kept.append(tile if stop == last_whole_block else before)


def _final_values(outputs: Outputs | Outcome) -> dict:
    """Return what `Sweep.results` holds of a finished trial, apart from what was played."""
    return {**outputs.progress.records, **outputs.progress.running, "final": outputs.beliefs}


def _keys(seed: int, trials: np.ndarray) -> np.ndarray:
    """Return `[trial, 2]`: the words of `jax.random.fold_in(jax.random.key(seed), trial)`."""
    high, low = divmod(seed, 2**32)
    key = np.array([[high], [low]], np.uint32)
    words = threefry(key, np.zeros(len(trials), np.uint32), trials.astype(np.uint32))
    return np.stack(words, axis=-1)


def _runs_of_false(flags: np.ndarray) -> Iterator[tuple[int, int]]:
    """Return the start and the stop of each unbroken run of False."""
    bordered = np.concatenate([[True], flags, [True]])
    edges = np.flatnonzero(np.diff(bordered)).tolist()
    return zip(edges[::2], edges[1::2])
