"""Frozen dataclasses as JAX pytrees, and helpers for values that may be known or traced.

A pytree may be of any type, such as a game or a list of learners. So a function that only looks at
one takes an `object`, and one that keeps its structure returns the type that it was given.
"""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import ModuleType
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jteamfp.numerics.types import Integer

T = TypeVar("T")
STATIC = {"static": True}  # the metadata of a field that is structure, and not a leaf


def pytree(cls: type[T]) -> type[T]:
    """Register a dataclass, whose checks then run once only, when a person builds it.

    Fields with `metadata=STATIC` are structure, and the rest are leaves. Unlike
    `jax.tree_util.register_dataclass`, unflattening skips `__post_init__`, because gradients,
    batches and placeholders are all legal leaves that the checks would refuse.
    """
    fields = dataclasses.fields(cls)  # type: ignore[arg-type]
    static_names = [field.name for field in fields if field.metadata.get("static")]
    data_names = [field.name for field in fields if not field.metadata.get("static")]
    keys = [jax.tree_util.GetAttrKey(name) for name in data_names]

    def flatten(node: T) -> tuple[list[object], tuple[object, ...]]:
        children = [getattr(node, name) for name in data_names]
        structure = [getattr(node, name) for name in static_names]
        return children, tuple(structure)

    def flatten_with_keys(node: T) -> tuple[list[tuple[object, object]], tuple[object, ...]]:
        children, structure = flatten(node)
        return list(zip(keys, children)), structure

    def unflatten(structure: tuple[object, ...], children: Iterable[object]) -> T:
        node = object.__new__(cls)
        node.__dict__.update(zip(static_names, structure))
        node.__dict__.update(zip(data_names, children))
        return node

    register = jax.tree_util.register_pytree_with_keys
    register(cls, flatten_with_keys, unflatten, flatten)  # type: ignore[arg-type]
    return cls


def is_traced(tree: object) -> bool:
    """Return whether any leaf is a JAX tracer, whose value can't be checked."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def namespace(*trees: object) -> ModuleType:
    """Return `numpy` where all values are known, which keeps their float64; else `jax.numpy`."""
    if is_traced(trees):
        return jnp
    return np


def stack(trees: Sequence[T]) -> T:
    """Return trees of one structure as one, stacked along a new first axis on the host."""
    return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def choose(condition: ArrayLike, yes: T, no: T) -> T:
    """Return `yes` if the condition holds, and else `no`. The two trees have one structure."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), yes, no)


def pick(tree: T, index: Integer | slice | list[int]) -> T:
    """Return the tree with the first axis of every leaf indexed."""
    return jax.tree.map(lambda leaf: leaf[index], tree)


@contextlib.contextmanager
def in_float64() -> Iterator[None]:
    """Return a context that computes at once and in float64, in this thread alone."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def fresh(tree: T) -> T:
    """Return the tree with copies of its NumPy arrays, for work `in_float64`.

    JAX 0.10 remembers the precision that an array was traced in, and fails when the same array
    comes in another.
    """

    def copied(leaf: object) -> object:
        if isinstance(leaf, np.ndarray):
            return leaf.copy()
        return leaf

    return jax.tree.map(copied, tree)


def precisely(function: Callable[..., T], *args: object) -> T:
    """Return `function(*args)`, computed in float64 if the values of `args` are known.

    The answer comes in JAX's own precision either way.
    """
    if is_traced(args):
        return function(*args)
    with in_float64():
        answer = function(*fresh(args))
        on_host = jax.tree.map(np.asarray, answer)
    return jax.tree.map(jnp.asarray, on_host)


class Inputs(NamedTuple):
    """All the arrays that a function reads: those that it closes over, and its arguments."""

    constants: Sequence[Array]
    arguments: Sequence[Array]


def closed_over(function: Callable[..., T], *args: object) -> tuple[Callable[[Inputs], T], Inputs]:
    """Return `function` as a pure function of one argument, and the value of that argument."""
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*args)

    def pure(inputs: Inputs) -> T:
        constants, arguments = inputs
        outputs = jax.core.eval_jaxpr(traced.jaxpr, constants, *arguments)
        return jax.tree.unflatten(jax.tree.structure(shapes), outputs)

    return pure, Inputs(constants=traced.consts, arguments=jax.tree.leaves(args))
