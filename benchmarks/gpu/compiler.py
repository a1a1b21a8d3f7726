"""XLA's GPU compiler, aimed at a description of an H100. It needs jax[cuda13], and no device."""

import functools
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import chex
import jax
from jax import Array
from jax.experimental import topologies

BANDWIDTH = 3.35e12  # bytes a second

_H100_SXM = {
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 80 * 2**30,
    "memory_bandwidth": int(BANDWIDTH),
    "l2_cache_size": 50 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{ major: 9 }",
}


class Program(NamedTuple):
    """A JAX function, with arguments whose shapes it is to be compiled for."""

    function: Callable[..., object]
    args: tuple[chex.ArrayTree, ...]


@functools.cache
def _h100() -> jax.sharding.Sharding:
    """Return the sharding that puts an array on one described H100."""
    figures = " ".join(f"{name}: {value}" for name, value in _H100_SXM.items())
    target = (
        'platform_name: "CUDA" device_description_str: "NVIDIA H100 80GB HBM3" '
        f"gpu_device_info {{ {figures} }} "
        "runtime_version { major: 13 } dnn_version_info { major: 9 minor: 7 }"
    )
    jax.devices()  # loads the CUDA plugin
    topology = topologies.get_topology_desc(platform="cuda", topology="1x1x1", target_config=target)
    return jax.sharding.SingleDeviceSharding(topology.devices[0])


def compile_for_h100(program: Program) -> str:
    """Return the text of a program's optimised HLO."""
    leaves, structure = jax.tree.flatten(program.args)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=_h100()) for leaf in leaves]

    def of_leaves(*leaves: Array) -> list[Array]:
        args = jax.tree.unflatten(structure, leaves)
        return jax.tree.leaves(program.function(*args))

    # The package asks for the backend, to size its batches for an accelerator.
    with mock.patch("jax.default_backend", return_value="gpu"):
        lowered = jax.jit(of_leaves).lower(*shapes)
    return lowered.compile().as_text() or ""
