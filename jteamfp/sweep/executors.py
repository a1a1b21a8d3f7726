"""Which executors can run a sweep."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

from jteamfp.numerics.types import Unchecked


def check_executor(executor: Unchecked) -> None:
    """Refuse what `executor=` doesn't take, and a pool that would hang."""
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            "executor must be a concurrent.futures.Executor; for a Dask client pass client.get_executor()"
        )
    if isinstance(executor, ProcessPoolExecutor) and _forks_after_jax(executor):
        raise ValueError(
            "this process pool forks, and JAX hangs in a forked process; use ProcessPoolExecutor(mp_context="
            'multiprocessing.get_context("spawn")), under `if __name__ == "__main__":`; or leave executor= out, '
            "which uses all cores"
        )


def _forks_after_jax(pool: ProcessPoolExecutor) -> bool:
    """Whether the workers are forks of a running JAX. The standard library has no public way to ask a pool this."""
    context = getattr(pool, "_mp_context", None)
    if context is None or context.get_start_method() != "fork":
        return False
    # A forking pool starts all its workers at its first task. If that came before JAX started, they are sound.
    return not getattr(pool, "_processes", None) or pool.submit(_jax_lost_its_threads).result()


def _jax_lost_its_threads() -> bool:
    """Whether JAX has started in this process but has none of XLA's threads, which a fork doesn't copy."""
    started = getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None)
    return bool(started) and not any(map(_is_xla_thread, Path("/proc/self/task").glob("*")))


def _is_xla_thread(thread: Path) -> bool:
    try:
        return b"XLA" in (thread / "comm").read_bytes()
    except OSError:  # it has just ended
        return False
