"""Having XLA's CPU backend compile a loop to one native function, where that is known to be safe.

Otherwise a loop pays the runtime's fixed cost for each operation of each step. From JAX 0.12, XLA
fuses a loop by itself. Before that, it does so only for loops that touch under 1 kB a step, unless
the call is marked. A marked call that holds an operation which needs the runtime aborts the
process. So a loop is marked only if all of its operations and types are on the lists here.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import jax
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend import core

Result = TypeVar("Result")

# Operations that are safe at any size.
_PLAIN = """
    abs add add_any and atan2 bitcast_convert_type broadcast_in_dim ceil clamp clz concatenate
    convert_element_type copy cos div dynamic_slice dynamic_update_slice eq erf erf_inv exp exp2
    expm1 floor gather ge gt integer_pow iota is_finite le log log1p logistic lt max min mul ne neg
    nextafter not or pad population_count pow rem reshape rev round rsqrt select_n shift_left
    shift_right_arithmetic shift_right_logical sign sin slice split sqrt square squeeze stack
    stop_gradient sub tanh tile transpose unstack xor
    random_bits random_fold_in random_seed random_split random_unwrap random_wrap
    closed_call cond custom_jvp_call jit scan while
""".split()  # noqa: SIM905
# Operations that are safe while they go through fewer than `LARGE` numbers.
_REDUCING = """
    argmax argmin cummax cummin cumsum dot_general
    reduce_and reduce_max reduce_min reduce_or reduce_prod reduce_sum
""".split()  # noqa: SIM905
_TYPES = """
    bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 key<fry> key<unrolled>
""".split()  # noqa: SIM905

LARGE = 4096  # from this many numbers, XLA hands a reduction to a library

# Rough costs on a CPU, in nanoseconds.
_FUSED_OPERATION = 0.15
_SEPARATE_OPERATION = 10
_EACH_NUMBER = 0.03
_ASSUMED_TURNS = 2  # of a loop whose length is not known as it is traced


class Survey(NamedTuple):
    """What a traced function contains.

    Attributes:
        fusable: whether it is safe to compile it to one native function.
        nanoseconds: roughly how long one call takes. An inner loop of unknown length is taken to
            turn twice.
    """

    fusable: bool
    nanoseconds: float


def survey(function: Callable[..., object], *args: object) -> Survey:
    """Trace `function` at these arguments, or at their shapes, and return what it contains."""
    jaxpr = jax.make_jaxpr(function)(*args).jaxpr
    equations = list(_equations(jaxpr))
    fusable = all(_is_safe(equation) for equation, _ in equations)
    overhead = _FUSED_OPERATION if fusable else _SEPARATE_OPERATION
    nanoseconds = 0.0
    for equation, repeats in equations:
        nanoseconds += repeats * (overhead + _EACH_NUMBER * _work(equation))
    return Survey(fusable=fusable, nanoseconds=nanoseconds)


def as_one_kernel(function: Callable[..., Result], *args: object) -> Result:
    """Return `function(*args)`, computed by one native function.

    Its `survey` must have found it fusable, and the call must not be under vmap.
    """
    if jax.__version_info__ >= (0, 12):
        return function(*args)

    # XLA aborts on a marked call with an unused parameter, so the call returns its arguments as
    # well. The barriers keep JAX from pruning those.
    def with_arguments(*args: object) -> tuple[Result, tuple[object, ...]]:
        return lax.optimization_barrier((function(*args), args))

    outputs = jax.jit(with_arguments)(*args)
    marked = set_xla_metadata(outputs, xla_cpu_small_call="true", inlineable="false")
    result, _ = lax.optimization_barrier(marked)
    return result


def _equations(jaxpr: core.Jaxpr, repeats: int = 1) -> Iterator[tuple[core.JaxprEqn, int]]:
    """Yield every operation, those inside loops and calls too, with how often it runs."""
    for equation in jaxpr.eqns:
        yield equation, repeats
        if equation.primitive.name == "while":
            turns = _ASSUMED_TURNS
        else:
            turns = equation.params.get("length", 1)
        for inner in core.jaxprs_in_params(equation.params):
            yield from _equations(inner, repeats * turns)


def _shape(value: core.Var | core.Literal) -> tuple[int, ...]:
    return getattr(value.aval, "shape", ())


def _work(equation: core.JaxprEqn) -> int:
    """Return how many numbers an operation goes through, not counting operations inside it."""
    name = equation.primitive.name
    input_sizes = [math.prod(_shape(value)) for value in equation.invars]
    output_sizes = [math.prod(_shape(value)) for value in equation.outvars]
    if name == "dot_general":
        (summed_axes, _), _ = equation.params["dimension_numbers"]
        left_shape = _shape(equation.invars[0])
        return output_sizes[0] * math.prod(left_shape[axis] for axis in summed_axes)
    if name == "dynamic_update_slice":
        return input_sizes[1]  # only the update is written
    inner_jaxprs = list(core.jaxprs_in_params(equation.params))
    if name == "reshape" or inner_jaxprs:
        return 0
    if name in _REDUCING:
        return max(input_sizes, default=0)
    return max(output_sizes, default=0)


def _is_safe(equation: core.JaxprEqn) -> bool:
    """Return whether an operation can run without XLA's runtime."""
    for value in (*equation.invars, *equation.outvars):
        dtype = getattr(value.aval, "dtype", None)
        is_empty = 0 in _shape(value)
        if is_empty or str(dtype) not in _TYPES:
            return False
    name = equation.primitive.name
    if name == "dot_general" and all(len(_shape(value)) > 1 for value in equation.invars):
        return False  # a product of matrices goes to a library at any size
    if name in _REDUCING:
        return _work(equation) < LARGE
    return name in _PLAIN
