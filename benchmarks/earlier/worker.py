"""A process that times cases with the package in its working directory.

It reads one request from each line of its input, and writes one reply to each line of its output.
Both are JSON. `{"prepare": name}` sets a case up, and `{"steps": n, "calls": k}` times k calls.
"""

import contextlib
import gc
import json
import sys
import time
from pathlib import Path

import jteamfp as jt
from benchmarks.earlier.cases import CASES, Call


def _timed(call: Call, steps: int, calls: int) -> dict[str, float]:
    """Return the seconds of one call, on the clock and on all processors together."""
    gc.collect()  # so that the garbage of compiling isn't collected during a timed call
    clock = time.perf_counter()
    processor = time.process_time()
    for _ in range(calls):
        call(steps)
    return {
        "clock": (time.perf_counter() - clock) / calls,
        "processor": (time.process_time() - processor) / calls,
    }


def serve() -> None:
    """Answer requests until the input ends."""
    if not Path(jt.__file__).resolve().is_relative_to(Path.cwd().resolve()):
        raise SystemExit(f"imported {jt.__file__}, and not the package in {Path.cwd()}")
    for line in sys.stdin:
        request = json.loads(line)
        reply: dict[str, float] | dict[str, str] = {}
        try:
            with contextlib.redirect_stdout(sys.stderr):
                if "prepare" in request:
                    call = CASES[request["prepare"]].prepare()
                else:
                    reply = _timed(call, request["steps"], request["calls"])
        except Exception as error:  # a refusal, or a name that an earlier package lacks
            reply = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    serve()
