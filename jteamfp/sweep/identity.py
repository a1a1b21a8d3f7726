"""Whether a checkpoint is of this call, or of the same call with fewer steps or trials."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace

from jteamfp.files import stored
from jteamfp.files.run import Run
from jteamfp.numerics.types import Json

# These are stored whole, so a refusal can show them. The others are stored as digests.
_SHOWN = ("learners", "grid", "seed", "steps", "trials")


def identity_of(run: Run) -> dict[str, Json]:
    """Return what makes two sweeps the same, as a checkpoint's header holds it."""
    games = run.documents.encode() + run.numbers.tobytes()
    grid = [list(item) for item in run.grid.items()]  # a list, since its order matters
    return {
        "game": hashlib.sha256(games).hexdigest(),
        "learners": run.learners,
        "grid": grid,
        "seed": run.seed,
        "steps": run.steps,
        "trials": run.trials,
        "start": _digest(run.start),
        "record": _digest(run.record),
    }


def saved_marks(header: Json, run: Run) -> list[int]:
    """Return the steps that a checkpoint's run recorded.

    Version 1 has only their digest, so the likely ones are tried.
    """
    if "marks" in header:
        return header["marks"]
    steps = header["identity"]["steps"]
    early = [mark for mark in run.record["steps"] if mark <= steps]
    for marks in (early, [*early, steps], [steps]):
        if _digest({**run.record, "steps": marks}) == header["identity"]["record"]:
            return marks
    return early


def differences(header: Json, run: Run, describe: Callable[[int], Run]) -> list[str]:
    """Return, in words, each way in which a checkpoint's run is not the beginning of `run`.

    `describe(steps)` gives `run` as it would be with another number of steps.
    """
    saved = header["identity"]
    if saved["steps"] < run.steps:
        # Compare with this call as it would have been, had it stopped there.
        record = {**run.record, "steps": saved_marks(header, run)}
        run = replace(describe(saved["steps"]), record=record)
    expected = identity_of(run)
    expected["trials"] = min(saved["trials"], run.trials)

    found = []
    for name, here in expected.items():
        if not stored.matches(saved[name], here):
            found.append(_in_words(name, saved[name], here))
    return found


def _in_words(name: str, there: Json, here: Json) -> str:
    if name not in _SHOWN:
        return name
    if stored.label(there) == stored.label(here):
        return f"{name} (a function's values, or a rule's code)"
    return f"{name} ({stored.label(there):.150} there, {stored.label(here):.150} here)"


def _digest(data: Json) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()
