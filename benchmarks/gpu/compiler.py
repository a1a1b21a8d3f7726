"""XLA's own GPU compiler, aimed at a description of an H100. It needs jax[cuda13], and no device."""

import functools
from collections.abc import Callable
from unittest import mock

import jax
from jax.experimental import topologies

from jteamfp.numerics.types import Tree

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


@functools.cache
def _h100() -> jax.sharding.Sharding:
    figures = " ".join(f"{name}: {value}" for name, value in _H100_SXM.items())
    target = (
        f'platform_name: "CUDA" device_description_str: "NVIDIA H100 80GB HBM3" gpu_device_info {{ {figures} }} '
        "runtime_version { major: 13 } dnn_version_info { major: 9 minor: 7 }"
    )
    jax.devices()  # loads the CUDA plugin
    topology = topologies.get_topology_desc(platform="cuda", topology="1x1x1", target_config=target)
    return jax.sharding.SingleDeviceSharding(topology.devices[0])


def compile_for_h100(function: Callable[..., Tree], *args: Tree) -> str:
    """The optimised HLO of `function`, for arguments shaped like these."""
    leaves, structure = jax.tree.flatten(args)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=_h100()) for leaf in leaves]
    flat = jax.jit(
        lambda *leaves: jax.tree.leaves(function(*jax.tree.unflatten(structure, leaves)))
    )
    with mock.patch(
        "jax.default_backend", return_value="gpu"
    ):  # so that batches are sized for an accelerator
        lowered = flat.lower(*shapes)
    return lowered.compile().as_text() or ""
