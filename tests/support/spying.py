"""Watching the calls of a function."""

from typing import Any, NamedTuple


class Call(NamedTuple):
    args: tuple
    result: Any


def spy_on(monkeypatch, owner, name):
    """Return a list that gains a `Call` whenever the function `owner.name` returns."""
    function = getattr(owner, name)
    calls = []

    def watched(*args, **options):
        result = function(*args, **options)
        calls.append(Call(args, result))
        return result

    monkeypatch.setattr(owner, name, watched)
    return calls
