"""Check that each program compiles for a GPU, with no concatenation inside a Triton fusion."""

import re
from collections.abc import Sequence

import jax

from benchmarks.gpu.compiler import compile_for_h100
from benchmarks.gpu.hlo import Module
from benchmarks.gpu.programs import Program, programs


def _faults(program: Program) -> list[str]:
    try:
        text = compile_for_h100(program.function, *program.args)
    except jax.errors.JaxRuntimeError as error:
        return [f"doesn't compile: {str(error).splitlines()[0]}"]
    return [f"concatenates {one}" for one in Module(text).triton_concatenations()]


def run(widths: Sequence[int], pattern: str) -> bool:
    """Compile the programs whose names match `pattern`, and say whether all are sound."""
    chosen = {name: make for name, make in programs().items() if re.search(pattern, name)}
    if not chosen:
        print(f"no program matches {pattern!r}")
    sound = bool(chosen)
    for name, make in chosen.items():
        for width in widths:
            faults = _faults(make(width))
            print(
                f"{name:<50}{width:>6}  {'FAILED' if faults else 'ok'}",
                *faults,
                sep="\n    ",
                flush=True,
            )
            sound &= not faults
        jax.clear_caches()
    return sound
