"""Check that each program compiles for a GPU, with no concatenation inside a Triton fusion."""

import re
from collections.abc import Sequence

import jax

from benchmarks.gpu.compiler import Program, compile_for_h100
from benchmarks.gpu.hlo import Module
from benchmarks.gpu.programs import programs


def _faults(program: Program) -> list[str]:
    """Return each thing that is wrong with a program, in words."""
    try:
        module = Module(compile_for_h100(program))
    except jax.errors.JaxRuntimeError as error:
        first_line = str(error).splitlines()[0]
        return [f"doesn't compile: {first_line}"]
    return [f"concatenates {place}" for place in module.triton_concatenations()]


def run(widths: Sequence[int], pattern: str) -> bool:
    """Compile the programs whose names match `pattern`, and return whether all are sound."""
    chosen = {name: make for name, make in programs().items() if re.search(pattern, name)}
    if not chosen:
        print(f"no program matches {pattern!r}")
        return False
    all_are_sound = True
    for name, make in chosen.items():
        for width in widths:
            faults = _faults(make(width))
            outcome = "FAILED" if faults else "ok"
            print(f"{name:<50}{width:>6}  {outcome}", flush=True)
            for fault in faults:
                print(f"    {fault}", flush=True)
                all_are_sound = False
        jax.clear_caches()
    return all_are_sound
