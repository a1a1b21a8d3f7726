"""Counting the programs that JAX compiles."""

import contextlib

import jax


@contextlib.contextmanager
def compilations():
    """Yield a list that gains an entry for each program that is lowered, cached on disk or not."""
    events = []

    def listen(event, *_, **__):
        if event == "/jax/core/compile/jaxpr_to_mlir_module_duration":
            events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        yield events
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
