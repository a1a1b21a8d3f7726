"""Calling a trial under shard_map, or on sharded arguments.

On a mesh, JAX's types say how each array is sharded or varies, and a loop's carry must keep its type. A trial, with a
user's rule in it, is written for one device. So it is traced off the mesh, and called through a primitive of its own.
"""

import contextlib
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend import core
from jax.interpreters import batching, mlir
from jax.sharding import NamedSharding, PartitionSpec

from jteamfp.numerics.types import Tree

_sealed_p = core.Primitive("jteamfp_trial")
_sealed_p.multiple_results = True


def off_the_mesh() -> contextlib.AbstractContextManager[None]:
    return jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ()))


def bare(tree: Tree) -> Tree:
    """Shapes and types alone, with nothing of a mesh."""
    return jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, weak_type=jax.typeof(x).weak_type), tree
    )


def sealed(function: Callable[[Tree], Tree], inputs: Tree) -> Tree:
    """Call `function`, which closes over no tracer. Under shard_map, its answers vary wherever an input does."""
    leaves = jax.tree.leaves(inputs)
    with off_the_mesh():
        program, shapes = jax.make_jaxpr(function, return_shape=True)(bare(inputs))
    found = _sealed_p.bind(*leaves, program=program)
    if varying := {axis for leaf in leaves for axis in jax.typeof(leaf).manual_axis_type.varying}:
        found = lax.pcast(found, tuple(varying), to="varying")
    return jax.tree.unflatten(jax.tree.structure(shapes), found)


def _sealed_types(*inputs: Tree, program: core.ClosedJaxpr) -> Tree:
    mesh = next(
        (x.sharding.mesh for x in inputs if not x.sharding.mesh.empty), inputs[0].sharding.mesh
    )
    return [
        x.update(sharding=NamedSharding(mesh, PartitionSpec())) for x in program.out_avals
    ], program.effects


def _sealed_lowering(context: Tree, *inputs: Tree, program: core.ClosedJaxpr) -> Tree:
    plain = context.replace(avals_in=program.in_avals, avals_out=program.out_avals)
    with off_the_mesh():
        found = mlir.lower_fun(core.jaxpr_as_fun(program))(plain, *inputs)
    context.tokens_out = plain.tokens_out
    return found


def _sealed_batch(inputs: Tree, dims: Tree, *, program: core.ClosedJaxpr) -> Tree:
    """The rule for vmap. Where the batch is split over explicit axes, each device runs its own share."""
    inputs = [x if dim is None else jnp.moveaxis(x, dim, 0) for x, dim in zip(inputs, dims)]
    batched = jax.vmap(
        core.jaxpr_as_fun(program), tuple(None if dim is None else 0 for dim in dims)
    )

    def share(*inputs: Array) -> Tree:
        with off_the_mesh():
            wider = jax.make_jaxpr(batched)(*bare(inputs))
        return _sealed_p.bind(*inputs, program=wider)

    shardings = [jax.typeof(x).sharding for x, dim in zip(inputs, dims) if dim is not None]
    if split := next((sharding for sharding in shardings if sharding.spec[0] is not None), None):
        along = PartitionSpec(split.spec[0])
        specs = tuple(PartitionSpec() if dim is None else along for dim in dims)
        inputs = [jax.reshard(x, NamedSharding(split.mesh, spec)) for x, spec in zip(inputs, specs)]
        share = jax.shard_map(
            share, mesh=split.mesh, in_specs=specs, out_specs=along, check_vma=False
        )
    return share(*inputs), [0] * len(program.out_avals)


_sealed_p.def_impl(lambda *inputs, program: core.jaxpr_as_fun(program)(*inputs))
_sealed_p.def_effectful_abstract_eval(_sealed_types)
mlir.register_lowering(_sealed_p, _sealed_lowering)
batching.primitive_batchers[_sealed_p] = _sealed_batch
