"""Read the text of a compiled program: its operations, and what they call."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

_HEADING = re.compile(r"(ENTRY )?%(\S+) \(.*\{$")
_OPERATION = re.compile(r"\s+(?:ROOT )?%(\S+) = (.*?) ([a-z][a-z0-9-]*)\((.*?)\)(.*)")


class Operation(NamedTuple):
    name: str
    shape: str
    kind: str
    operands: list[str]
    attributes: str

    @property
    def callees(self) -> list[str]:
        """The computations that it runs."""
        return re.findall(
            r"%([\w.-]+)", self.attributes.split("control-predecessors")[0].split("metadata=")[0]
        )

    @property
    def size(self) -> int:
        """The bytes of its result."""
        arrays = re.findall(r"\b(?:pred|[a-z]+(\d+))\[([\d,]*)\]", self.shape)
        return sum(
            int(bits or 8) * math.prod(map(int, re.findall(r"\d+", dims))) // 8
            for bits, dims in arrays
        )

    @property
    def origin(self) -> str:
        """The JAX operation that it came from."""
        found = re.search(r'op_name="([^"]*)"', self.attributes)
        return found[1] if found else "added by XLA"


class Module:
    """A program's computations. Each is a dict of operations by name, whose last is its result."""

    def __init__(self, text: str) -> None:
        self.computations: dict[str, dict[str, Operation]] = {}
        for line in text.splitlines():
            if heading := _HEADING.match(line):
                operations = self.computations[heading[2]] = {}
                if heading[1]:
                    self.entry = heading[2]
            elif found := _OPERATION.match(line):
                name, shape, kind, operands, attributes = found.groups()
                operations[name] = Operation(
                    name, shape, kind, re.findall(r"%([\w.-]+)", operands), attributes
                )

    def within(self, operation: Operation) -> Iterator[Operation]:
        """All that an operation runs, at any depth."""
        for callee in operation.callees:
            for inner in self.computations[callee].values():
                yield inner
                yield from self.within(inner)

    def triton_concatenations(self) -> list[str]:
        """Each concatenation inside a Triton fusion, which may miscompile (JAX issues 39157, 39486 and 40588)."""
        return [
            f"{inner.shape} ({inner.origin}) in {fusion.name} ({fusion.origin})"
            for operations in self.computations.values()
            for fusion in operations.values()
            if fusion.kind == "fusion" and "__triton" in fusion.attributes
            for inner in self.within(fusion)
            if inner.kind == "concatenate"
        ]
