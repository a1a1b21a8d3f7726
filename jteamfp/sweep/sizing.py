"""How many trials a tile holds."""

import math
from typing import NamedTuple

import jax

from jteamfp.games.checks import in_bytes
from jteamfp.numerics.indexing import ceil_divide, round_up
from jteamfp.sweep.devices import paying_width
from jteamfp.sweep.program import bytes_of
from jteamfp.sweep.resources import memory_limit
from jteamfp.sweep.tiles import Part, Sweep

_COPIES = 4  # of a tile's state: in and out, on the host and on the device
_BYTES_OF_A_DRAW = 16  # a random number, with what is computed from it
_WIDEST_ON_CPU = 512  # trials; a wider tile gains nothing, since they run one after another
_SMALL_STATE = 2**18  # bytes; the idle slots of such trials are cheap to copy


class Budget(NamedTuple):
    """So many bytes of working `memory`, for so many `tiles` at once."""

    memory: int
    tiles: int


class Needs(NamedTuple):
    """Our estimate of a tile's memory, in bytes.

    Attributes:
        state: one trial's own arrays.
        each: all that each trial adds to a tile.
        scratch: what the tile needs once, whatever its width.
    """

    state: int
    each: float
    scratch: int

    @property
    def one_trial(self) -> float:
        """What a tile of one trial needs."""
        return self.each + self.scratch


def needs(sweep: Sweep, part: Part, wide: bool) -> Needs:
    """Return our estimate of the memory that a tile of this part needs."""
    state = bytes_of(part.shapes)
    tables = 0  # a single game's are read in place
    if sweep.game_count > 1:
        tables = sum(leaf[0].nbytes for leaf in jax.tree.leaves(sweep.common.tables))
    scratch = _BYTES_OF_A_DRAW * part.trial.noise * part.trial.block + tables

    trials_of_a_game = len(part.points) * sweep.trials
    each = _COPIES * state + tables / trials_of_a_game
    if wide:  # trials in lockstep can't share their scratch
        each += scratch
    return Needs(state=state, each=each, scratch=scratch)


def cut(sweep: Sweep, budget: Budget, pieces: int, seconds: float, wide: bool) -> None:
    """Set each part's `width` and `slots`.

    The tiles keep to the budget, and a part gives a multiple of `pieces` tiles. On a CPU, one block
    of a tile also takes under about `seconds`, so that a run can stop promptly.
    """
    for part in sweep.parts:
        need = needs(sweep, part, wide)
        if need.one_trial > budget.memory:
            raise ValueError(
                f"one trial needs {in_bytes(need.one_trial)} of working memory, and the budget is "
                f"{in_bytes(budget.memory)}; raise memory= (--memory), or record less"
            )
        for_trials = budget.memory / budget.tiles - need.scratch
        fitting = max(1, int(for_trials // need.each))
        if wide:
            _cut_for_accelerator(sweep, part, need, fitting, pieces)
        else:
            _cut_for_cpu(sweep, part, need, fitting, pieces, seconds)


def _cut_for_accelerator(sweep: Sweep, part: Part, need: Needs, fitting: int, pieces: int) -> None:
    count = sweep.count(part)
    fitting_the_host = max(1, memory_limit() // (_COPIES * need.state))
    # A tile that is too narrow for a GPU to pay is not worth sharing out.
    paying_tiles = max(1, count // paying_width(sweep.game, part.trial))
    part.width = _even_width(count, min(fitting, fitting_the_host), min(pieces, paying_tiles))
    part.slots = part.width


def _cut_for_cpu(
    sweep: Sweep, part: Part, need: Needs, fitting: int, pieces: int, seconds: float
) -> None:
    block_nanoseconds = part.trial.cost * min(part.trial.block, sweep.steps)
    prompt = max(1, int(seconds * 1e9 / block_nanoseconds))
    part.width = _even_width(sweep.count(part), min(fitting, prompt, _WIDEST_ON_CPU), pieces)
    part.slots = part.width
    if need.state < _SMALL_STATE:
        # Idle slots cost a CPU nothing, so a few sizes of tile spare most compilations.
        part.slots = min(fitting, _power_of_eight(part.width))


def _even_width(count: int, widest: int, pieces: int) -> int:
    """Return the width that cuts `count` trials evenly into a multiple of `pieces` tiles."""
    tiles = round_up(ceil_divide(count, widest), pieces)
    return ceil_divide(count, tiles)


def _power_of_eight(width: int) -> int:
    """Return the first of 8, 64, 512 and so on that is at least `width`."""
    exponent = math.ceil(math.log2(width) / 3)
    return 8 ** max(1, exponent)
