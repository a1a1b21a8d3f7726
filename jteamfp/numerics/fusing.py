"""Having XLA's CPU backend compile a loop to one native function, where that is known to be safe.

Otherwise a loop pays the runtime's fixed cost for each operation of each step. From JAX 0.12, XLA does this by itself.
Before, it does so only for loops that touch under 1 kB a step, unless the call is marked. A marked call that holds an
operation which needs the runtime aborts the process, so a loop is marked only if all of it is on the lists here.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import jax
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

from jteamfp.numerics.types import Tree

T = TypeVar("T")

_PLAIN = """
    abs add add_any and atan2 bitcast_convert_type broadcast_in_dim ceil clamp clz concatenate convert_element_type copy
    cos div dynamic_slice dynamic_update_slice eq erf erf_inv exp exp2 expm1 floor gather ge gt integer_pow iota
    is_finite le log log1p logistic lt max min mul ne neg nextafter not or pad population_count pow rem reshape rev
    round rsqrt select_n shift_left shift_right_arithmetic shift_right_logical sign sin slice split sqrt square squeeze
    stack stop_gradient sub tanh tile transpose unstack xor
    random_bits random_fold_in random_seed random_split random_unwrap random_wrap
    closed_call cond custom_jvp_call jit scan while
"""
_REDUCING = "argmax argmin cummax cummin cumsum dot_general reduce_and reduce_max reduce_min reduce_or reduce_prod reduce_sum"
LARGE = 4096  # from this many numbers, XLA hands a reduction to a library
_TYPES = (
    "bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 key<fry> key<unrolled>"
)


class Survey(NamedTuple):
    """What a traced function contains."""

    fusable: bool
    nanoseconds: float  # roughly, with each inner loop of unknown length taken twice


def _equations(jaxpr: core.Jaxpr, times: int = 1) -> Iterator[tuple[core.JaxprEqn, int]]:
    for equation in jaxpr.eqns:
        yield equation, times
        turns = equation.params.get("length", 2 if equation.primitive.name == "while" else 1)
        for inner in core.jaxprs_in_params(equation.params):
            yield from _equations(inner, times * turns)


def _shape(value: core.Var | core.Literal) -> tuple[int, ...]:
    return getattr(value.aval, "shape", ())


def _work(equation: core.JaxprEqn) -> int:
    """The numbers that an operation goes through."""
    inputs, outputs = (
        [math.prod(_shape(x)) for x in side] for side in (equation.invars, equation.outvars)
    )
    if equation.primitive.name == "dot_general":
        summed = math.prod(
            _shape(equation.invars[0])[axis] for axis in equation.params["dimension_numbers"][0][0]
        )
        return outputs[0] * summed
    if equation.primitive.name == "dynamic_update_slice":
        return inputs[1]
    if equation.primitive.name == "reshape" or any(
        True for _ in core.jaxprs_in_params(equation.params)
    ):
        return 0
    return max(inputs if equation.primitive.name in _REDUCING.split() else outputs, default=0)


def _is_safe(equation: core.JaxprEqn) -> bool:
    values = *equation.invars, *equation.outvars
    if not all(
        str(getattr(x.aval, "dtype", None)) in _TYPES.split() and 0 not in _shape(x) for x in values
    ):
        return False
    name = equation.primitive.name
    if name == "dot_general" and min(len(_shape(x)) for x in equation.invars) > 1:
        return False  # a product of matrices goes to a library at any size
    return name in _PLAIN.split() or (name in _REDUCING.split() and _work(equation) < LARGE)


def survey(function: Callable[..., Tree], *args: Tree) -> Survey:
    """Trace `function` at arguments, or at their shapes, and look at every operation."""
    found = list(_equations(jax.make_jaxpr(function)(*args).jaxpr))
    fusable = all(_is_safe(equation) for equation, _ in found)
    each = 0.15 if fusable else 10
    return Survey(
        fusable, sum(times * (each + 0.03 * _work(equation)) for equation, times in found)
    )


def as_one_kernel(function: Callable[..., T], *args: Tree) -> T:
    """Call `function`, which its `survey` found fusable, as one native function. It must not be under vmap."""
    if jax.__version_info__ >= (0, 12):
        return function(*args)

    # XLA aborts on a marked call with an unused parameter, so the call returns its arguments as well. The
    # barriers keep JAX from pruning those.
    def with_arguments(*args: Tree) -> Tree:
        return lax.optimization_barrier((function(*args), args))

    marked = set_xla_metadata(
        jax.jit(with_arguments)(*args), xla_cpu_small_call="true", inlineable="false"
    )
    return lax.optimization_barrier(marked)[0]
