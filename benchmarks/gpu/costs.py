"""What one step of a compiled sweep asks of a GPU: launches, waits for the host, and bytes."""

from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.gpu.hlo import Computation, Module, Operation

# The kinds of operation that only name or order values, and so launch nothing.
_NO_KERNEL = {
    "parameter",
    "constant",
    "tuple",
    "get-tuple-element",
    "bitcast",
    "after-all",
    "add-dependency",
}
# The engine has three loops of unknown length, one within another: over blocks, over the steps to
# record, and over the runs of steps between two waits. Any deeper loop is part of a step.
_ENGINE_DEPTH = 3


@dataclass(frozen=True, order=True)
class Cost:
    """What a piece of a program asks of a GPU.

    Attributes:
        launches: the kernels and copies.
        waits: how often the host needs an answer from the device to go on.
        written: the bytes written.
    """

    launches: float = 0
    waits: float = 0
    written: float = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            launches=self.launches + other.launches,
            waits=self.waits + other.waits,
            written=self.written + other.written,
        )

    def __mul__(self, times: float) -> "Cost":
        return Cost(self.launches * times, self.waits * times, self.written * times)

    def __truediv__(self, parts: float) -> "Cost":
        return Cost(self.launches / parts, self.waits / parts, self.written / parts)


_ONE_WAIT = Cost(waits=1)


def _bytes_written(module: Module, operation: Operation, computation: Computation) -> int:
    """Return the bytes that an operation writes. An update in place writes only what it changes."""
    operands = [computation[name] for name in operation.operands]
    match operation.kind:
        case "fusion":
            fused = module.computations[operation.callees[0]]
            *_, result = fused.values()
            return _bytes_written(module, result, fused)
        case "tuple" | "bitcast":
            return sum(_bytes_written(module, operand, computation) for operand in operands)
        case "dynamic-update-slice":
            _, update, *_ = operands
            return update.size
        case "scatter":
            # Its operands are some arrays, the indices, and an update for each of those arrays.
            arrays = len(operands) // 2
            return sum(update.size for update in operands[arrays + 1 :])
    return operation.size


def _cost_of_computation(module: Module, name: str) -> Cost:
    """Return the cost of running a computation once."""
    computation = module.computations[name]
    total = Cost()
    for operation in computation.values():
        total += _cost_of_operation(module, operation, computation)
    return total


def _cost_of_operation(module: Module, operation: Operation, computation: Computation) -> Cost:
    """Return the cost of one operation.

    A loop of unknown length counts one turn, and a branch counts the worst of its sides.
    """
    if operation.kind == "while":
        return _cost_of_turn(module, operation) * (operation.trip_count or 1)
    if operation.kind == "conditional":
        sides = [_cost_of_computation(module, side) for side in operation.callees]
        return _worst_of_each(sides) + _ONE_WAIT
    if operation.kind == "call":
        return _cost_of_computation(module, operation.callees[0])
    ends_an_earlier_launch = operation.kind.endswith("-done")
    if operation.kind in _NO_KERNEL or ends_an_earlier_launch:
        return Cost()
    return Cost(launches=1, written=_bytes_written(module, operation, computation))


def _worst_of_each(costs: list[Cost]) -> Cost:
    return Cost(
        launches=max(cost.launches for cost in costs),
        waits=max(cost.waits for cost in costs),
        written=max(cost.written for cost in costs),
    )


def _cost_of_turn(module: Module, loop: Operation) -> Cost:
    """Return the cost of one turn of a loop.

    The host counts a known number of turns by itself. Otherwise it asks the device at each.
    """
    body = _cost_of_computation(module, loop.callee("body"))
    if loop.trip_count:
        return body
    return body + _cost_of_computation(module, loop.callee("condition")) + _ONE_WAIT


def _open_loops(module: Module, name: str, depth: int = 1) -> Iterator[tuple[int, Operation]]:
    """Yield the depth and the operation of each loop of unknown length in a computation.

    Those within a loop of known length are left out.
    """
    for operation in module.computations[name].values():
        if operation.kind == "while" and not operation.trip_count:
            yield depth, operation
            for callee in operation.callees:
                yield from _open_loops(module, callee, depth + 1)
        elif operation.kind in ("call", "conditional"):
            for callee in operation.callees:
                yield from _open_loops(module, callee, depth)


def cost_of_a_step(module: Module, steps_between_waits: int) -> Cost:
    """Return one step's share of a turn of the engine's innermost loop.

    The work of opening a block, and that of making a record, are left out.
    """
    loops_by_depth: dict[int, list[Operation]] = {}
    for depth, loop in _open_loops(module, module.entry):
        if depth <= _ENGINE_DEPTH:
            loops_by_depth.setdefault(depth, []).append(loop)
    innermost = loops_by_depth[max(loops_by_depth)]
    costliest_turn = max(_cost_of_turn(module, loop) for loop in innermost)
    return costliest_turn / steps_between_waits
