"""Read the text of a compiled program: its operations, and what they call."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

# A computation starts with a line such as `ENTRY %main (x: f32[4]) -> f32[4] {`.
_HEADING = re.compile(r"(?P<entry>ENTRY )?%(?P<name>\S+) \(.*\{$")
# Each of its operations is a line such as `  ROOT %sum = f32[4] add(%x, %x), metadata={...}`.
_OPERATION = re.compile(
    r"\s+(?:ROOT )?%(?P<name>\S+) = (?P<shape>.*?) (?P<kind>[a-z][a-z0-9-]*)"
    r"\((?P<operands>.*?)\)(?P<attributes>.*)"
)
_NAME = re.compile(r"%([\w.-]+)")
# An array's type gives the bits of an element and the dimensions, as `f32[4,2]` does.
_ARRAY = re.compile(r"\b(?:pred|[a-z]+(\d+))\[([\d,]*)\]")
_BOOLEAN_BITS = 8  # `pred` doesn't say
_TRIP_COUNT = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
_ORIGIN = re.compile(r'op_name="([^"]*)"')


class Operation(NamedTuple):
    """One line of a computation.

    Attributes:
        name: the name of its result.
        shape: the type of its result: an array, or a tuple of them.
        kind: what it does, such as "fusion" or "while".
        operands: the names of the results that it reads.
        attributes: the rest of the line.
    """

    name: str
    shape: str
    kind: str
    operands: list[str]
    attributes: str

    @property
    def callees(self) -> list[str]:
        """The names of the computations that it runs."""
        # Names after either of these words aren't those of computations.
        calls, *_ = re.split("control-predecessors|metadata=", self.attributes)
        return _NAME.findall(calls)

    def callee(self, role: str) -> str:
        """Return the name of the computation that has this role, such as a loop's "body"."""
        return re.findall(rf"\b{role}={_NAME.pattern}", self.attributes)[0]

    @property
    def trip_count(self) -> int | None:
        """A loop's number of turns; None if the compiler doesn't know it."""
        found = _TRIP_COUNT.search(self.attributes)
        return int(found[1]) if found else None

    @property
    def size(self) -> int:
        """The bytes of its result."""
        total = 0
        for bits, dimensions in _ARRAY.findall(self.shape):
            elements = math.prod(int(length) for length in dimensions.split(",") if length)
            total += elements * int(bits or _BOOLEAN_BITS) // 8
        return total

    @property
    def origin(self) -> str:
        """The JAX operation that it came from."""
        found = _ORIGIN.search(self.attributes)
        return found[1] if found else "added by XLA"

    @property
    def is_triton_fusion(self) -> bool:
        """Whether it is a kernel that Triton compiles."""
        return self.kind == "fusion" and "__triton" in self.attributes


Computation: TypeAlias = dict[str, Operation]  # by name, in order; the last is its result


class Module:
    """A compiled program.

    Attributes:
        computations: its computations, by name.
        entry: the name of the one that it starts at.
    """

    def __init__(self, text: str) -> None:
        self.computations: dict[str, Computation] = {}
        current: Computation = {}
        for line in text.splitlines():
            if heading := _HEADING.match(line):
                current = {}
                self.computations[heading["name"]] = current
                if heading["entry"]:
                    self.entry = heading["name"]
            elif found := _OPERATION.match(line):
                current[found["name"]] = Operation(
                    name=found["name"],
                    shape=found["shape"],
                    kind=found["kind"],
                    operands=_NAME.findall(found["operands"]),
                    attributes=found["attributes"],
                )

    def operations(self) -> Iterator[Operation]:
        """Yield the operations of all computations."""
        for computation in self.computations.values():
            yield from computation.values()

    def within(self, operation: Operation) -> Iterator[Operation]:
        """Yield all that an operation runs, at any depth."""
        for callee in operation.callees:
            for inner in self.computations[callee].values():
                yield inner
                yield from self.within(inner)

    def triton_concatenations(self) -> list[str]:
        """Return, in words, where a Triton fusion holds a concatenation.

        Such a kernel may be miscompiled: see JAX's issues 39157, 39486 and 40588.
        """
        fusions = [operation for operation in self.operations() if operation.is_triton_fusion]
        places = []
        for fusion in fusions:
            for inner in self.within(fusion):
                if inner.kind == "concatenate":
                    where = f"{fusion.name} ({fusion.origin})"
                    places.append(f"{inner.shape} ({inner.origin}) in {where}")
        return places
