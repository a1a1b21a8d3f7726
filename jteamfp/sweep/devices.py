"""Which devices a sweep runs on, and how much memory they have."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import jax

from jteamfp.engine.rollout import default_platform
from jteamfp.engine.trial import Trial
from jteamfp.games.base import Game
from jteamfp.numerics.types import Tree, Unchecked
from jteamfp.seam.registry import form_of

# What a task asks of the machine that it lands on. "default" is JAX's own choice there: an accelerator, if it has one.
Wanted: TypeAlias = Literal["cpu", "gpu", "default"]
Devices: TypeAlias = tuple[Tree, ...]

# The model behind "auto". Its figures are nominal, so that a call chooses alike on every machine.
LAUNCH = 4000  # nanoseconds
_CORES = 8

_SHARE = 0.5  # of a device's memory, for a tile; the rest is for the games, and for the caller's own arrays


def check_device(device: Unchecked) -> None:
    """Refuse what `device=` doesn't take."""
    if not isinstance(device, str) or device not in ("auto", "cpu", "gpu"):
        raise ValueError(
            f'device must be "auto", "cpu" or "gpu", not {device!r:.60}; for one device, use jax.default_device'
        )


def gpu_step(game: Game) -> int:
    """The modelled nanoseconds of a step on a GPU, at any width."""
    return LAUNCH * form_of(game).launches


def paying_width(game: Game, trial: Trial) -> int:
    """The fewest trials for which the model has a GPU ahead of a CPU."""
    return int(gpu_step(game) // trial.cost) * _CORES + 1


def choose(device: str, game: Game, parts: Iterable[tuple[Trial, int]]) -> Wanted:
    """What `device=` means for a sweep, given each compiled program's trial and its number of trials."""
    if device != "auto":
        return "cpu" if device == "cpu" else "gpu"
    if _default_device() is not None:
        return "cpu" if default_platform() == "cpu" else "default"
    saved = sum(trial.cost * -(-count // _CORES) - gpu_step(game) for trial, count in parts)
    return "default" if saved > 0 or not _of("cpu") else "cpu"


def _default_device() -> Tree:
    return jax.config.jax_default_device  # type: ignore[attr-defined]


def _of(platform: str) -> Devices:
    try:
        return tuple(jax.local_devices(backend=platform))
    except RuntimeError:  # JAX has no such backend, or couldn't start it
        return ()


def gpus() -> Devices:
    """This process's GPUs, if it has any."""
    return _of("gpu")


def here(wanted: Wanted) -> Devices:
    """This process's devices of the kind wanted; or JAX's default device alone, if one of them was made that."""
    platform = default_platform() if wanted == "default" else wanted
    found = gpus() if platform == "gpu" else _of(platform)
    if not found and platform == "gpu":
        raise ValueError(
            'JAX finds no GPU on this machine; in the project\'s folder, run pip install ".[cuda]", and check '
            'nvidia-smi and JAX_PLATFORMS; or run on the CPU, with device="cpu" (--device cpu)'
        )
    if not found:
        raise ValueError(
            f"JAX has no {platform} backend here; add it to JAX_PLATFORMS, or choose another device="
        )
    return tuple(device for device in found if device == _default_device()) or found


def budget(devices: Devices) -> int | None:
    """The bytes that a tile may take on all these devices together; None if they don't tell, as a CPU doesn't."""
    limits = [(device.memory_stats() or {}).get("bytes_limit", 0) for device in devices]
    return int(_SHARE * min(limits) * len(limits)) or None
