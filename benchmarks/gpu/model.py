"""A model of a sweep's speed on an H100, from the counts of its compiled program."""

from benchmarks.gpu.compiler import BANDWIDTH
from benchmarks.gpu.costs import Cost
from benchmarks.gpu.table import GAMES, WIDTH, counted
from jteamfp.sweep.devices import LAUNCH

_LAUNCH_SECONDS = LAUNCH / 1e9
_WAIT_SECONDS = 8e-6
_WIDTHS = (1, 10, 100, 1000, 10_000, 100_000)

_ASSUMPTIONS = f"""This is a model. No GPU was run.
  seconds a step = launches x {_LAUNCH_SECONDS * 1e6:g} us + waits x {_WAIT_SECONDS * 1e6:g} us
                   + 2 x bytes written / bandwidth
- A wait costs what one turn of a tiny lax.scan did on another GPU: 81.6 s for 10^7 turns
  (github.com/QuantEcon/lecture-python-programming/issues/440). We take such a turn to be two
  launches, its work and its counter. Kernels replayed in a CUDA graph may cost less.
- The bandwidth is an H100 SXM's peak, {BANDWIDTH / 1e12:g} TB/s
  (glennklockwood.com/garden/processors/h100). A byte is read for each one written. Caches and
  scattered access are ignored.
- Launches and waits are those at {WIDTH} trials, and bytes grow in proportion to the width.
- Arithmetic, compiling, and the work of a block or a record are free, which flatters the widest
  sweeps."""


def speed(cost: Cost, width: int) -> float:
    """Return the trial-steps a second of `width` trials, from a step's cost at `WIDTH` trials."""
    launching = cost.launches * _LAUNCH_SECONDS
    waiting = cost.waits * _WAIT_SECONDS
    bytes_moved = 2 * cost.written * width / WIDTH
    return width / (launching + waiting + bytes_moved / BANDWIDTH)


def run() -> None:
    """Print the assumptions, and each game's modelled speed against the width."""
    print(_ASSUMPTIONS)
    print("\nModelled trial-steps a second (episodes for Markov)")
    headings = [f"{width:>9,}" for width in _WIDTHS]
    print(f"{'trials':<14}", *headings)
    for name in GAMES:
        speeds = [f"{speed(counted(name), width):>9.1e}" for width in _WIDTHS]
        print(f"{name:<14}", *speeds, flush=True)
