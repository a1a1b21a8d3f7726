"""What one step of a compiled sweep asks of a GPU: launches, waits for the host, and bytes written."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.gpu.hlo import Module, Operation

_NO_KERNEL = {
    "parameter",
    "constant",
    "tuple",
    "get-tuple-element",
    "bitcast",
    "after-all",
    "add-dependency",
}
_NESTING = 3  # the engine's loops of unknown length: over blocks, marks and stretches


class Cost(NamedTuple):
    launches: float  # kernels and copies
    waits: float  # times that the host needs an answer from the device to go on
    written: float  # bytes


def _trips(loop: Operation) -> int | None:
    known = re.search(r'"known_trip_count":\{"n":"(\d+)"', loop.attributes)
    return int(known[1]) if known else None


def _written(module: Module, operation: Operation, beside: dict[str, Operation]) -> int:
    """The bytes of a result. An update in place writes only what it changes."""
    operands = [beside[name] for name in operation.operands]
    match operation.kind:
        case "fusion":
            fused = module.computations[operation.callees[0]]
            return _written(module, list(fused.values())[-1], fused)
        case "tuple" | "bitcast":
            return sum(_written(module, one, beside) for one in operands)
        case "dynamic-update-slice":
            return operands[1].size
        case "scatter":
            return sum(one.size for one in operands[len(operands) // 2 + 1 :])
    return operation.size


def _once(module: Module, computation: str) -> np.ndarray:
    """The `Cost` of one run. A loop of unknown length counts one turn, and a branch its costliest side."""
    total, operations = np.zeros(3), module.computations[computation]
    for one in operations.values():
        if one.kind == "while":
            total += (_trips(one) or 1) * _turn(module, one)
        elif one.kind == "conditional":
            total += np.max([_once(module, branch) for branch in one.callees], 0) + Cost(0, 1, 0)
        elif one.kind == "call":
            total += _once(module, one.callees[0])
        elif one.kind not in _NO_KERNEL and not one.kind.endswith("-done"):
            total += Cost(1, 0, _written(module, one, operations))
    return total


def _turn(module: Module, loop: Operation) -> np.ndarray:
    """One turn. The host counts a known number of turns by itself, and otherwise asks the device at each."""
    body, condition = (
        re.findall(rf"\b{part}=%([\w.-]+)", loop.attributes)[0] for part in ("body", "condition")
    )
    return _once(module, body) + (0 if _trips(loop) else _once(module, condition) + Cost(0, 1, 0))


def _open_loops(
    module: Module, computation: str, depth: int = 1
) -> Iterator[tuple[int, Operation]]:
    """The loops of unknown length that lie within no loop of known length, each with its depth."""
    for one in module.computations[computation].values():
        is_open = one.kind == "while" and not _trips(one)
        if is_open:
            yield depth, one
        if is_open or one.kind in ("call", "conditional"):
            for callee in one.callees:
                yield from _open_loops(module, callee, depth + is_open)


def cost_of_a_step(module: Module, stretch: int) -> Cost:
    """One turn of the loop over stretches, shared among its `stretch` steps. Blocks and marks are left out."""
    loops = _open_loops(module, module.entry)
    _, turn = max(
        (depth, _turn(module, loop).tolist()) for depth, loop in loops if depth <= _NESTING
    )
    return Cost(*(figure / stretch for figure in turn))
