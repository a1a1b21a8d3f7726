"""Frozen dataclasses as JAX pytrees whose checks run once, when a person builds them."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jteamfp.numerics.types import Index, Tree

T = TypeVar("T")
STATIC = {"static": True}


def pytree(cls: type[T]) -> type[T]:
    """Register a dataclass. Fields with `metadata=STATIC` are structure, and the rest are leaves.

    Unlike `jax.tree_util.register_dataclass`, unflattening skips `__post_init__`, because gradients,
    batches and placeholders are all legal leaves that the checks would refuse.
    """
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    static = [f.name for f in fields if f.metadata.get("static")]
    data = [f.name for f in fields if not f.metadata.get("static")]

    def flatten(node: T) -> tuple[list[Tree], tuple[Tree, ...]]:
        children = [(jax.tree_util.GetAttrKey(name), getattr(node, name)) for name in data]
        return children, tuple(getattr(node, name) for name in static)

    def unflatten(structure: tuple[Tree, ...], children: Tree) -> T:
        node = object.__new__(cls)
        node.__dict__.update(zip(static, structure))
        node.__dict__.update(zip(data, children))
        return node

    jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)
    return cls


def is_traced(tree: Tree) -> bool:
    """Whether any leaf is a JAX tracer, whose value can't be checked."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def namespace(*trees: Tree) -> Tree:
    """NumPy where all values are known, which keeps their float64; `jax.numpy` under a trace."""
    return jnp if is_traced(trees) else np


def stack(trees: list[Tree]) -> Tree:
    """Stack trees of one structure along a new first axis, on the host."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def choose(condition: Array, yes: Tree, no: Tree) -> Tree:
    """One of two trees of one structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def pick(tree: T, index: Index) -> T:
    """Index the first axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[index], tree)


@contextlib.contextmanager
def in_float64() -> Iterator[None]:
    """Compute at once and in float64, in this thread alone."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def fresh(tree: T) -> T:
    """A tree with copies of its NumPy arrays, for work `in_float64`.

    JAX 0.10 remembers the precision that an array was traced in, and fails when the same array comes in another.
    """
    return jax.tree.map(lambda leaf: leaf.copy() if isinstance(leaf, np.ndarray) else leaf, tree)


def precisely(function: Callable[..., T], *args: Tree) -> T:
    """Call `function`, in float64 if the values of `args` are known. The answer is in JAX's precision either way."""
    if is_traced(args):
        return function(*args)
    with in_float64():
        answer = jax.tree.map(np.asarray, function(*fresh(args)))
    return jax.tree.map(jnp.asarray, answer)


def closed_over(function: Callable[..., T], *args: Tree) -> tuple[Callable[[Tree], T], Tree]:
    """`function` as a pure one of a single argument, and that argument: `args`, and all that it closes over."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*args)

    def pure(inputs: Tree) -> T:
        return jax.tree.unflatten(
            jax.tree.structure(shapes), jax.core.eval_jaxpr(traced.jaxpr, inputs[0], *inputs[1])
        )

    return pure, (traced.consts, jax.tree.leaves(args))
