"""Measuring the memory that a builder takes."""

import tracemalloc


def peak_bytes(builder, **parameters):
    """Return the game that a builder makes, and the most memory that it held on the way."""
    tracemalloc.start()
    try:
        game = builder(**parameters)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    return game, peak
