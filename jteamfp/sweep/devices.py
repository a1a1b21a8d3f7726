"""Which devices a sweep runs on, and how much memory they have."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

import jax

from jteamfp.engine.rollout import default_platform
from jteamfp.engine.trial import Trial
from jteamfp.games.base import Game
from jteamfp.numerics.indexing import ceil_divide
from jteamfp.seam.registry import form_of

# What a task asks of the machine that it lands on. "default" is JAX's own choice there, which is an
# accelerator if the machine has one.
Wanted: TypeAlias = Literal["cpu", "gpu", "default"]
Devices: TypeAlias = tuple[jax.Device, ...]

# The model behind "auto". Its figures are nominal, so that a call chooses alike on every machine.
LAUNCH = 4000  # nanoseconds for a GPU to launch one kernel
_CORES = 8

# The share of a device's memory that a tile may take. The rest is for the games, and for the
# caller's own arrays.
_SHARE = 0.5


def check_device(device: object) -> None:
    """Refuse what `device=` doesn't take."""
    if not isinstance(device, str) or device not in ("auto", "cpu", "gpu"):
        raise ValueError(
            f'device must be "auto", "cpu" or "gpu", not {device!r:.60}; for one device, use '
            "jax.default_device"
        )


def gpu_step(game: Game) -> int:
    """Return the modelled nanoseconds of a step on a GPU, for any number of trials."""
    return LAUNCH * form_of(game).launches


def paying_width(game: Game, trial: Trial) -> int:
    """Return the fewest trials for which the model has a GPU ahead of a CPU."""
    trials_of_a_core = int(gpu_step(game) // trial.cost)
    return trials_of_a_core * _CORES + 1


def choose(device: str, game: Game, parts: Iterable[tuple[Trial, int]]) -> Wanted:
    """Return what `device=` means for a sweep, given each part's `Trial` and number of trials."""
    if device == "cpu":
        return "cpu"
    if device == "gpu":
        return "gpu"
    if default_device() is not None:
        return "cpu" if default_platform() == "cpu" else "default"

    saved_by_gpu = 0.0  # in nanoseconds for each step
    for trial, count in parts:
        cpu_step = trial.cost * ceil_divide(count, _CORES)
        saved_by_gpu += cpu_step - gpu_step(game)
    if saved_by_gpu > 0 or not _of("cpu"):
        return "default"
    return "cpu"


def default_device() -> jax.Device | str | None:
    """Return what the user has set with `jax.default_device` in this thread, if anything."""
    return jax.config.jax_default_device  # type: ignore[attr-defined]


def _of(platform: str) -> Devices:
    try:
        return tuple(jax.local_devices(backend=platform))
    except RuntimeError:  # JAX has no such backend, or couldn't start it
        return ()


def gpus() -> Devices:
    """Return this process's GPUs, if it has any."""
    return _of("gpu")


def here(wanted: Wanted) -> Devices:
    """Return this process's devices of the kind wanted.

    If one of them was made JAX's default device, that one alone comes back.
    """
    platform = default_platform() if wanted == "default" else wanted
    if platform == "gpu":
        found = gpus()
        if not found:
            raise ValueError(
                "JAX finds no GPU on this machine; in the project's folder, run "
                'pip install ".[cuda]", and check nvidia-smi and JAX_PLATFORMS; or run on the '
                'CPU, with device="cpu" (--device cpu)'
            )
    else:
        found = _of(platform)
        if not found:
            raise ValueError(
                f"JAX has no {platform} backend here; add it to JAX_PLATFORMS, or choose another "
                "device="
            )
    for device in found:
        if device == default_device():
            return (device,)
    return found


def budget(devices: Devices) -> int | None:
    """Return the bytes that a tile may take on all these devices together.

    It is None if they don't tell how much memory they have, as a CPU doesn't.
    """
    limits = []
    for device in devices:
        statistics = device.memory_stats() or {}
        limits.append(statistics.get("bytes_limit", 0))
    # A tile is split evenly, so the smallest device decides.
    return int(_SHARE * min(limits) * len(limits)) or None
