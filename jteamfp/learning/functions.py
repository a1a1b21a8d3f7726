"""Telling what a user's function computes now, so that a compiled program is never out of date.

`jax.jit` knows a function by its identity, and keeps the values that the function first read from
globals and closures. So we trace a user's function again at each call, and key compiled programs by
a `Fingerprint` of the trace.

The arrays that a function closes over go into its fingerprint, and don't become arguments. A sweep
copies a learner's arguments for every trial, and sends them to workers, where a trace can't follow.
"""

import functools
import hashlib
import uuid
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TypeVar

import jax
import numpy as np
from jax.extend import core, linear_util

Result = TypeVar("Result")

_THIS_PROCESS = uuid.uuid4().hex


@dataclass(frozen=True)
class Fingerprint:
    """What a function computed when it was traced. Equal fingerprints may share a program.

    Attributes:
        digest: a hash of the whole trace. It has a meaning only in the process that made it.
        outline: a hash of the operations' names and of the numbers. Any process with the same
            version of JAX finds the same one.
        process: a name of the process that made the fingerprint.
        jax_version: that process's version of JAX.
    """

    digest: str
    outline: str
    process: str = field(compare=False)
    jax_version: str = field(compare=False)

    @property
    def can_be_checked_here(self) -> bool:
        """Whether it comes from another process, whose outline this one should be able to match."""
        return self.process != _THIS_PROCESS and self.jax_version == jax.__version__


def fingerprint_of(function: Callable[..., object], *arguments: object) -> Fingerprint:
    """Trace `function` at these arguments, or at their shapes, and return its fingerprint."""

    # JAX would hand back its earlier trace of a function that it has seen, so we make a new one.
    def unseen(*values: object) -> object:
        return function(*values)

    program, shapes = jax.make_jaxpr(unseen, return_shape=True)(*arguments)
    hasher = _Hasher()
    hasher.add(program)
    hasher.add(jax.tree.structure(shapes))
    return Fingerprint(
        digest=hasher.digest.hexdigest(),
        outline=hasher.outline.hexdigest(),
        process=_THIS_PROCESS,
        jax_version=jax.__version__,
    )


def call_with_copies(function: Callable[..., Result], *arguments: object) -> Result:
    """Return `function(*arguments)`, worked out from copies of the NumPy arrays that it reads.

    JAX 0.10 converts a NumPy array once, and reuses the result while any program holds it. So a
    program that held a user's array would hide a later change to it, even from a new trace.
    """
    call = functools.partial(function, *arguments)
    program, shapes = jax.make_jaxpr(call, return_shape=True)()
    constants = []
    for constant in program.consts:
        if isinstance(constant, np.ndarray):
            constant = constant.copy()
        constants.append(constant)
    results = jax.core.eval_jaxpr(program.jaxpr, constants)
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


class _Hasher:
    """Hashes a trace. Its printed form won't do: that rounds numbers and leaves arrays out."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.outline = hashlib.sha256()

    def add(self, value: object) -> None:
        """Add a program, or any parameter of one of its operations."""
        if isinstance(value, core.ClosedJaxpr):
            self._add_operations(value.jaxpr)
            for constant in value.consts:
                self._add_numbers(constant)
        elif isinstance(value, core.Jaxpr):
            self._add_operations(value)
        elif isinstance(value, tuple | list):
            self._add_text(f"{len(value)} items")
            for item in value:
                self.add(item)
        elif isinstance(value, np.ndarray | jax.Array):
            self._add_numbers(value)
        elif isinstance(value, linear_util.WrappedFun):
            # A custom derivative is wrapped anew at each trace, so it goes by its line of code.
            self._add_text(value.debug_info.func_src_info)
        elif value is None or isinstance(value, int | float | str):
            self._add_text(repr(value))
        elif _is_hashable(value):
            self._add_text(_name_for(value))
        else:
            self._add_text(_new_name())

    def _add_operations(self, program: core.Jaxpr) -> None:
        """Add a program's operations. Its variables are numbered in the order of their making."""
        numbers: dict[core.Var, int] = {}

        def define(variable: core.Var) -> None:
            numbers[variable] = len(numbers)
            self._add_text(str(variable.aval))

        def use(operand: core.Var | core.Literal) -> None:
            if isinstance(operand, core.Literal):
                self._add_text(str(operand.aval))
                self._add_numbers(operand.val)
            else:
                self._add_text(f"variable {numbers[operand]}")

        for variable in (*program.constvars, *program.invars):
            define(variable)
        for operation in program.eqns:
            self._add_to_both(operation.primitive.name.encode())
            for name in sorted(operation.params):
                # The name of an inner function changes nothing that it computes.
                if name != "name":
                    self.add((name, operation.params[name]))
            for operand in operation.invars:
                use(operand)
            for variable in operation.outvars:
                define(variable)
        for operand in program.outvars:
            use(operand)

    def _add_numbers(self, value: object) -> None:
        """Add a number or an array. A traced or mutable one has no value, and equals no other."""
        if isinstance(value, jax.core.Tracer | jax.Ref):
            self._add_text(_new_name())
            return
        if isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
            with jax.core.eval_context():
                value = jax.random.key_data(value)
        array = np.asarray(value)
        self._add_text(f"{array.dtype}{array.shape}")
        self._add_to_both(array.tobytes())

    def _add_text(self, text: str) -> None:
        self.digest.update(f"{len(text)}:{text}".encode())

    def _add_to_both(self, data: bytes) -> None:
        self.digest.update(data)
        self.outline.update(data)


def _is_hashable(value: object) -> bool:
    try:
        hash(value)
    except TypeError:
        return False
    return True


def _new_name() -> str:
    return uuid.uuid4().hex


@functools.lru_cache(maxsize=1024, typed=True)
def _name_for(value: Hashable) -> str:
    """Return a name that equal objects share, for what has no faithful text, such as a callback."""
    return _new_name()
