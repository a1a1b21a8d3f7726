"""A user's JAX function as it is at one call: the operations that it does, and their numbers.

A function may read globals, which may change between two calls. So it is traced at each call, and
the trace is split in two. The `Operations` key a compiled program. The numbers are the function's
constants and the arrays that it closes over, and they may be arguments of that program. That lets a
grid's games share one program although their functions differ, and gives derivatives in whatever a
function closes over.
"""

import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend import core
from jax.typing import ArrayLike

from jteamfp.learning.functions import Fingerprint, fingerprint_of
from jteamfp.numerics.pytree import STATIC, is_traced, pytree
from jteamfp.numerics.types import AnyArray

VectorFunction = Callable[[Array], ArrayLike]


class _Trace(NamedTuple):
    """A traced function of one array.

    Attributes:
        jaxpr: its operations.
        constants: the arrays that it closes over.
        result: the shape and the type of what it returns.
    """

    jaxpr: core.Jaxpr
    constants: list[AnyArray]
    result: jax.ShapeDtypeStruct

    @classmethod
    def of(cls, function: VectorFunction, argument: jax.ShapeDtypeStruct) -> Self:
        """Trace a function now. It computes in 32 bits, as the loops do."""
        if isinstance(function, jax.stages.Wrapped):
            # A jitted function would keep the values that it first read, and hide its numbers.
            function = getattr(function, "__wrapped__", function)

        # JAX would hand back its earlier trace of a function that it has seen.
        def unseen(vector: Array) -> Array:
            return jnp.asarray(function(vector))

        with jax.enable_x64(False):
            program, result = jax.make_jaxpr(unseen, return_shape=True)(argument)
        return cls(program.jaxpr, list(program.consts), result)

    def numbers(self) -> tuple[AnyArray, ...]:
        """Return copies of the arrays that the function closes over, and then its literals."""
        numbers: list[AnyArray] = []
        for constant in self.constants:
            if _is_random_key(constant):
                constant = _key_data(constant)
            numbers.append(constant if is_traced(constant) else np.array(constant))
        for operation in self.jaxpr.eqns:
            for operand in operation.invars:
                if isinstance(operand, core.Literal):
                    numbers.append(np.array(operand.val, _dtype_of(operand)))
        return tuple(numbers)

    def number_shapes(self) -> list[jax.ShapeDtypeStruct]:
        """Return the shape and the type of each of `numbers`."""
        return [jax.ShapeDtypeStruct(number.shape, number.dtype) for number in self.numbers()]

    def fingerprint(self, argument: jax.ShapeDtypeStruct) -> Fingerprint:
        """Return a fingerprint of the operations alone."""
        with jax.enable_x64(True):  # so that each number keeps its type
            return fingerprint_of(self.run, self.number_shapes(), argument)

    def run(self, numbers: Sequence[AnyArray], vector: AnyArray) -> Array:
        """Return the function's value, with these numbers in the places of its own."""
        remaining = iter(numbers)
        constants = []
        for variable in self.jaxpr.constvars:
            constants.append(_as_type(next(remaining), _dtype_of(variable)))

        operations = []
        for operation in self.jaxpr.eqns:
            operands = []
            for operand in operation.invars:
                if isinstance(operand, core.Literal):
                    number = _as_type(next(remaining), _dtype_of(operand))
                    operand = core.Literal(number, operand.aval)
                operands.append(operand)
            operations.append(operation.replace(invars=operands))
        (result,) = jax.core.eval_jaxpr(self.jaxpr.replace(eqns=operations), constants, vector)
        return jnp.asarray(result)


class Operations:
    """What a function does, whatever its numbers are. Equal ones may share a compiled program.

    A trace can't be pickled. So a worker traces the function again, and checks that it finds the
    same operations. It takes the numbers from the caller.

    Attributes:
        result: the shape and the type of what the function returns.
        fingerprint: of the operations.
    """

    def __init__(
        self, function: VectorFunction, argument: jax.ShapeDtypeStruct, trace: _Trace
    ) -> None:
        self.result = jax.ShapeDtypeStruct(trace.result.shape, trace.result.dtype)
        self._function = function
        self._argument = argument
        self._trace: _Trace | None = trace._replace(constants=[])
        self._number_shapes = trace.number_shapes()
        self.fingerprint = trace.fingerprint(argument)

    def run(self, numbers: Sequence[AnyArray], vector: AnyArray) -> Array:
        """Return the function's value at a vector, given its numbers."""
        if self._trace is None:
            self._trace = self._traced_again()
        return self._trace.run(numbers, jnp.asarray(vector, self._argument.dtype))

    def _traced_again(self) -> _Trace:
        here = _Trace.of(self._function, self._argument)
        has_other_steps = here.fingerprint(self._argument).outline != self.fingerprint.outline
        if has_other_steps or here.number_shapes() != self._number_shapes:
            raise ValueError(
                "a function of the game does other operations in the worker than in the program "
                "that called simulate; give the worker the same code and the same version of JAX, "
                "and bind the variables that the function reads with functools.partial"
            )
        return here

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_trace": None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Operations) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


@pytree
@dataclass(frozen=True, eq=False)
class Reading:
    """A function as it was read at one call. It is a pytree whose leaves are its numbers."""

    operations: Operations = field(metadata=STATIC)
    numbers: tuple[AnyArray, ...]

    def __call__(self, vector: AnyArray) -> Array:
        return _run(self.operations, self.numbers, vector)

    @functools.cached_property
    def digest(self) -> str:
        """A hash of the numbers, which must be known."""
        hasher = hashlib.sha256()
        for number in self.numbers:
            hasher.update(np.asarray(number).tobytes())
        return hasher.hexdigest()

    def fixed(self) -> "Reading":
        """Return the reading with its numbers as part of its structure, unless they are traced."""
        if is_traced(self.numbers):
            return self
        return FixedReading(self.operations, self.numbers)

    def loose(self) -> "Reading":
        """Return the reading with its numbers as leaves."""
        return Reading(self.operations, self.numbers)


@jax.tree_util.register_static
class FixedReading(Reading):
    """A reading with no leaves. Its numbers are compiled into a program, which runs quicker so."""

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FixedReading):
            return False
        return self.operations == other.operations and self.digest == other.digest

    def __hash__(self) -> int:
        return hash((self.operations, self.digest))


def read(function: VectorFunction, argument: jax.ShapeDtypeStruct) -> Reading:
    """Return a function as it is now. Whatever the function raises under a trace is passed on."""
    trace = _Trace.of(function, argument)
    return Reading(Operations(function, argument, trace), trace.numbers())


@functools.partial(jax.jit, static_argnums=0)
def _run(operations: Operations, numbers: Sequence[AnyArray], vector: AnyArray) -> Array:
    return operations.run(numbers, vector)


def _dtype_of(operand: core.Var | core.Literal) -> np.dtype:
    return operand.aval.dtype  # type: ignore[attr-defined]


def _is_random_key(value: AnyArray) -> bool:
    return jax.dtypes.issubdtype(jnp.result_type(value), jax.dtypes.prng_key)


def _key_data(key: AnyArray) -> Array:
    if is_traced(key):
        return jax.random.key_data(key)
    with jax.core.eval_context():  # so that it is a number, even under the caller's jit
        return jax.random.key_data(key)


def _as_type(number: AnyArray, dtype: np.dtype) -> Array:
    """Return one of a reading's numbers in the type that the trace has in its place."""
    if jax.dtypes.issubdtype(dtype, jax.dtypes.prng_key):
        return jax.random.wrap_key_data(jnp.asarray(number))
    return jnp.asarray(number, dtype)
