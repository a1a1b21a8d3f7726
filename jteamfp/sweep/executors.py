"""Which executors can run a sweep."""

import sys
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path


def check_executor(executor: object) -> None:
    """Refuse what `executor=` doesn't take, and a pool that would hang."""
    if executor is not None and not isinstance(executor, Executor):
        raise ValueError(
            "executor must be a concurrent.futures.Executor; for a Dask client pass "
            "client.get_executor()"
        )
    if isinstance(executor, ProcessPoolExecutor) and _forks_after_jax(executor):
        raise ValueError(
            "this process pool forks, and JAX hangs in a forked process; use "
            'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")), under '
            '`if __name__ == "__main__":`; or leave executor= out, which uses all cores'
        )


def _forks_after_jax(pool: ProcessPoolExecutor) -> bool:
    """Return whether the pool's workers are forks of a running JAX.

    The standard library has no public way to ask a pool how it starts its workers, or whether it
    has. So this reads two private attributes, and copes if they are gone.
    """
    context = getattr(pool, "_mp_context", None)
    if context is None or context.get_start_method() != "fork":
        return False
    # A forking pool starts all its workers at its first task. They are sound only if that came
    # before JAX started.
    if not getattr(pool, "_processes", None):
        return True
    return pool.submit(_jax_lost_its_threads).result()


def _jax_lost_its_threads() -> bool:
    """Return whether JAX has started here, but lacks XLA's threads, which a fork doesn't copy."""
    # JAX's public ways to ask for its backends would start them.
    bridge = sys.modules.get("jax._src.xla_bridge")
    if not getattr(bridge, "_backends", None):
        return False
    threads = Path("/proc/self/task").glob("*")
    return not any(_is_xla_thread(thread) for thread in threads)


def _is_xla_thread(thread: Path) -> bool:
    try:
        return b"XLA" in (thread / "comm").read_bytes()
    except OSError:  # it has just ended
        return False
