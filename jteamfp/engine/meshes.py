"""Calling a trial under shard_map, or on sharded arguments.

On a mesh, JAX's types say how each array is sharded or varies, and a loop's carry must keep its
type. A trial, with a user's rule in it, is written for one device. So it is traced off the mesh,
and called through a primitive of its own, which hides its insides from the mesh's type checks.
"""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import ShapedArray
from jax.extend import core
from jax.interpreters import batching, mlir
from jax.sharding import NamedSharding, PartitionSpec

Arrays = TypeVar("Arrays")  # any pytree of arrays

_sealed_p = core.Primitive("jteamfp_trial")
_sealed_p.multiple_results = True


def off_the_mesh() -> contextlib.AbstractContextManager[None]:
    """Return a context in which code is traced as for one device."""
    return jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ()))


def is_on_a_mesh(tree: chex.ArrayTree) -> bool:
    """Return whether the type of any leaf names a mesh."""
    meshes = [jax.typeof(leaf).sharding.mesh for leaf in jax.tree.leaves(tree)]
    return not all(mesh.empty for mesh in meshes)


def bare(tree: Arrays) -> Arrays:
    """Return the shapes and types of a tree's leaves, with nothing of a mesh."""

    def shape_of(leaf: Array) -> jax.ShapeDtypeStruct:
        return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, weak_type=jax.typeof(leaf).weak_type)

    return jax.tree.map(shape_of, tree)


def sealed(function: Callable[[chex.ArrayTree], Arrays], inputs: chex.ArrayTree) -> Arrays:
    """Return `function(inputs)`, for a function that closes over no tracer.

    Under shard_map, the results vary along every axis along which an input does.
    """
    leaves = jax.tree.leaves(inputs)
    with off_the_mesh():
        program, shapes = jax.make_jaxpr(function, return_shape=True)(bare(inputs))
    results = _sealed_p.bind(*leaves, program=program)

    varying_axes = set()
    for leaf in leaves:
        varying_axes.update(jax.typeof(leaf).manual_axis_type.varying)
    if varying_axes:
        results = lax.pcast(results, tuple(varying_axes), to="varying")
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _evaluate(*inputs: Array, program: core.ClosedJaxpr) -> list[Array]:
    return core.jaxpr_as_fun(program)(*inputs)


def _result_types(*inputs: ShapedArray, program: core.ClosedJaxpr) -> tuple[list[Any], Any]:
    """Return the results' types, which are whole on each device of the mesh, and the effects."""
    mesh = inputs[0].sharding.mesh
    for one in inputs:
        if mesh.empty:
            mesh = one.sharding.mesh
    whole = NamedSharding(mesh, PartitionSpec())
    return [result.update(sharding=whole) for result in program.out_avals], program.effects


def _lower(context: mlir.LoweringRuleContext, *inputs: Any, program: core.ClosedJaxpr) -> Any:
    """Lower the program as if there were no mesh."""
    plain = context.replace(avals_in=program.in_avals, avals_out=program.out_avals)
    with off_the_mesh():
        results = mlir.lower_fun(core.jaxpr_as_fun(program))(plain, *inputs)
    context.tokens_out = plain.tokens_out
    return results


def _batch(
    inputs: Sequence[Array], batch_axes: Sequence[int | None], *, program: core.ClosedJaxpr
) -> tuple[list[Array], list[int]]:
    """The rule for vmap. Where the batch is split over a mesh, each device runs its own share."""
    moved = []
    in_axes: list[int | None] = []
    for value, axis in zip(inputs, batch_axes):
        if axis is None:
            moved.append(value)
            in_axes.append(None)
        else:
            moved.append(jnp.moveaxis(value, axis, 0))
            in_axes.append(0)
    batched = jax.vmap(core.jaxpr_as_fun(program), tuple(in_axes))
    out_axes = [0] * len(program.out_avals)

    def run_share(*share: Array) -> list[Array]:
        with off_the_mesh():
            wider = jax.make_jaxpr(batched)(*bare(share))
        return _sealed_p.bind(*share, program=wider)

    split = _sharding_of_batch(moved, in_axes)
    if split is None:
        return run_share(*moved), out_axes

    along_batch = PartitionSpec(split.spec[0])
    specs = []
    resharded = []
    for value, axis in zip(moved, in_axes):
        spec = PartitionSpec() if axis is None else along_batch
        specs.append(spec)
        resharded.append(jax.reshard(value, NamedSharding(split.mesh, spec)))
    on_each_device = jax.shard_map(
        run_share, mesh=split.mesh, in_specs=tuple(specs), out_specs=along_batch, check_vma=False
    )
    return on_each_device(*resharded), out_axes


def _sharding_of_batch(
    inputs: Sequence[Array], in_axes: Sequence[int | None]
) -> NamedSharding | None:
    """Return the sharding of the first input whose batch axis is split; None if there is none."""
    for value, axis in zip(inputs, in_axes):
        sharding = jax.typeof(value).sharding
        if axis is not None and sharding.spec[0] is not None:
            return sharding
    return None


_sealed_p.def_impl(_evaluate)
_sealed_p.def_effectful_abstract_eval(_result_types)
mlir.register_lowering(_sealed_p, _lower)
batching.primitive_batchers[_sealed_p] = _batch
