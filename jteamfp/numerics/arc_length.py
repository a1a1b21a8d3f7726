"""Following a path of fixed points through its bends, by arc length.

The path holds the solutions of

    logits = (1 - sharpness) * origin + sharpness * earned(logits)

and begins at sharpness 0. With an origin of 0 it is the principal branch of the logit equilibria.
Outside zero-sum games the sharpness may rise and fall along it, so `continuation.py`, which only
ever raises the sharpness, would lose it.

A *stride* predicts along the tangent, and corrects at right angles to it by Newton's method. It is
tried again, half as long, unless the path was nearly straight over it. One iteration is `improve`,
which works on NumPy's arrays and on JAX's.
"""

from typing import NamedTuple

from jteamfp.numerics.continuation import Equations, Point
from jteamfp.numerics.types import AnyArray, Integer, Real

# A large game's path can bend thousands of times, so its search may take fewer iterations.
MOST_ITERATIONS = 20_000
FEWEST_ITERATIONS = 1000
_WORK = 2**35  # multiplications in all the iterations

MAX_TRIES = 6  # the corrections that one stride may take

# A length is the largest change in any of `_coordinates`.
LONGEST_STRIDE = 1.0
FIRST_STRIDE = 0.25
STRIDE_GROWTH = 1.7  # after a stride over which the path turned by under half of `MAX_TURN`
MAX_TURN = 0.3  # the change in the unit tangent over one stride
ON_THE_PATH = 0.03  # a correction under this share of the stride is the last

# The path's orientation changes only where another path crosses it, or where a stride has hopped
# to another that passes close by. If it changes even over a stride this short, the two do cross.
CROSSING_STRIDE = 0.01


class Path(NamedTuple):
    """Which path to follow.

    Attributes:
        origin: the logits at sharpness 0.
        faint: the sharpness at which the range of the payoffs is one logit. Beyond it, only
            relative changes of the sharpness count.
        iterations: after how many the search gives up.
    """

    origin: AnyArray
    faint: Real
    iterations: int


class Arc(NamedTuple):
    """The state of the search between two iterations. Its numbers are NumPy's or JAX's."""

    now: Point
    anchor: Point  # the last point on the path
    heading: Point  # the tangent there, of length 1
    orientation: Real  # the sign of the determinant there, times that of the heading's sharpness
    stride: Real
    tries: Integer  # the corrections made within this stride
    correction: Real  # the length of the last of them
    bends: Integer  # how often the sharpness has turned back
    iteration: Integer


class _Step(NamedTuple):
    """One Newton step, and the path's tangent where it began."""

    corrected: Point
    correction: Real
    heading: Point
    orientation: Real
    turn: Real


def affordable_iterations(equations: Equations) -> int:
    """Return how many iterations a search of these equations may take."""
    eliminated = equations.largest_part.stop - equations.largest_part.start
    work_of_one = equations.count * (equations.count - eliminated) ** 2
    return min(max(_WORK // (work_of_one + 1), FEWEST_ITERATIONS), MOST_ITERATIONS)


def begin(equations: Equations, path: Path) -> Arc:
    """Return the search at the start of its first stride."""
    xp = equations.backend.xp
    zero = xp.zeros((), path.origin.dtype)
    start = Point(path.origin, zero)
    earned = equations.earned(equations.respond(path.origin))
    tangent = Point(earned - path.origin, zero + 1)
    speed = xp.abs(_coordinates(equations, path, start, tangent)).max()
    arc = Arc(
        now=start,
        anchor=start,
        heading=_times(1 / speed, tangent),
        orientation=zero + 1,
        stride=zero + FIRST_STRIDE,
        tries=xp.int32(0),
        correction=zero + xp.inf,
        bends=xp.int32(0),
        iteration=xp.int32(0),
    )
    return aimed(equations, arc)


def aimed(equations: Equations, arc: Arc) -> Arc:
    """Return the search at the start of a stride from its anchor. It stops at sharpness 1."""
    backend = equations.backend
    xp = backend.xp
    anchor = arc.anchor
    heading = arc.heading

    room = 1 - anchor.sharpness
    is_last = arc.stride * heading.sharpness >= room
    length = backend.choose(is_last, room / heading.sharpness, arc.stride)
    sharpness = backend.choose(
        is_last, xp.ones_like(room), anchor.sharpness + length * heading.sharpness
    )
    predicted = Point(anchor.logits + length * heading.logits, sharpness)
    return arc._replace(now=predicted, tries=xp.int32(0), correction=xp.full_like(room, xp.inf))


def is_going(equations: Equations, path: Path, arc: Arc) -> AnyArray:
    """Return whether the search has neither come to sharpness 1 nor lost the path."""
    xp = equations.backend.xp
    shortest_stride = xp.finfo(arc.anchor.logits.dtype).eps ** 0.5
    has_the_path = (arc.stride > shortest_stride) & (arc.iteration < path.iterations)
    return (arc.anchor.sharpness < 1) & has_the_path


def improve(equations: Equations, path: Path, arc: Arc) -> Arc:
    """Return the search after one Newton step, at a new stride if that step ends this one."""
    choose = equations.backend.choose
    xp = equations.backend.xp
    step = _newton_step(equations, path, arc)
    has_passed, has_failed = _judge(equations, arc, step)

    longer = xp.minimum(STRIDE_GROWTH * arc.stride, LONGEST_STRIDE)
    has_bent = step.heading.sharpness * arc.heading.sharpness < 0
    passed = arc._replace(
        anchor=step.corrected,
        heading=step.heading,
        orientation=step.orientation,
        stride=choose(step.turn < MAX_TURN / 2, longer, arc.stride),
        bends=arc.bends + has_bent,
    )
    failed = arc._replace(stride=arc.stride / 2)
    new_stride = aimed(equations, choose(has_passed, passed, failed))
    same_stride = arc._replace(now=step.corrected, tries=arc.tries + 1, correction=step.correction)
    after = choose(has_passed | has_failed, new_stride, same_stride)
    return after._replace(iteration=arc.iteration + 1)


def _newton_step(equations: Equations, path: Path, arc: Arc) -> _Step:
    """Return the shortest correction that the linearised equations allow, and the tangent."""
    backend = equations.backend
    xp = backend.xp
    sharpness = arc.now.sharpness
    logits = backend.join(equations.levelled(equations.by_team(arc.now.logits)))
    here = Point(logits, sharpness)

    # One linear system gives the correction at this sharpness, and the logits' slope in it.
    error, solve, determinant_sign = equations.linearised_with_sign(logits, sharpness)
    earned = (logits - error) / sharpness
    excess, slope = solve([error - (1 - sharpness) * path.origin, earned - path.origin])
    excess_seen = _coordinates(equations, path, here, Point(excess, xp.zeros_like(sharpness)))
    rising = Point(slope, xp.ones_like(sharpness))
    rising_seen = _coordinates(equations, path, here, rising)
    speed = xp.abs(rising_seen).max()
    tangent = rising_seen / speed

    # Any amount of the tangent may be added to the correction. At sharpness 1, none is.
    along = (excess_seen * tangent).sum() / (tangent * tangent).sum()
    is_last = (sharpness == 1) | (sharpness + along / speed >= 1)
    sharper = backend.choose(is_last, xp.ones_like(sharpness), sharpness + along / speed)
    rise = backend.choose(is_last, 1 - sharpness, along / speed)

    # Of the tangent's two directions, the path goes on in the one nearer to its last heading.
    before = _coordinates(equations, path, here, arc.heading)
    before = before / xp.abs(before).max()
    direction = xp.sign((before * tangent).sum())
    corrected = logits - excess + rise * slope
    correction_seen = rise * rising_seen - excess_seen
    return _Step(
        corrected=Point(corrected, sharper),
        correction=xp.abs(correction_seen).max(),
        heading=_times(direction / speed, rising),
        orientation=direction * determinant_sign,
        turn=abs(direction * tangent - before).max(),
    )


def _judge(equations: Equations, arc: Arc, step: _Step) -> tuple[AnyArray, AnyArray]:
    """Return whether the stride has passed, and whether it has failed. If neither, it goes on."""
    backend = equations.backend
    xp = backend.xp
    is_last = step.corrected.sharpness == 1

    # The last stride is held tighter, since the path may bend back just short of sharpness 1.
    tight = xp.finfo(arc.now.logits.dtype).eps ** (1 / 3)
    is_on_a_path = step.correction < arc.stride * backend.choose(is_last, tight, ON_THE_PATH)

    # Rounding disturbs the tangent near a crossing, so it may turn further there.
    keeps_orientation = step.orientation == arc.orientation
    is_crossing = ~keeps_orientation & (arc.stride <= CROSSING_STRIDE) & (step.turn < 2 * MAX_TURN)
    is_same_path = (keeps_orientation & (step.turn < MAX_TURN)) | is_crossing
    is_on_its_way_back = is_last & (step.heading.sharpness < 0)
    is_in_range = (step.corrected.sharpness > 0) & ~is_on_its_way_back
    has_passed = is_on_a_path & is_same_path & is_in_range

    is_shrinking = step.correction < xp.minimum(arc.stride, arc.correction) / 2  # not if NaN
    may_go_on = ~is_on_a_path & is_shrinking & (arc.tries < MAX_TRIES)
    return has_passed, ~has_passed & ~may_go_on


def _coordinates(equations: Equations, path: Path, point: Point, change: Point) -> AnyArray:
    """Return a change near a point as one vector, whose entries count as much as they matter."""
    by_team = equations.weighed(change.logits, point.logits)
    in_sharpness = change.sharpness / (point.sharpness + path.faint)
    return equations.backend.join([*by_team, equations.backend.xp.reshape(in_sharpness, (1,))])


def _times(factor: Real, change: Point) -> Point:
    return Point(factor * change.logits, factor * change.sharpness)
