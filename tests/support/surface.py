"""The public names and flags, as text. `make surface` runs this file to pin them."""

import dataclasses
import inspect
from pathlib import Path

import jteamfp as jt
from jteamfp.cli.arguments import parser

PINNED = Path(__file__).parent.parent / "surface.txt"
STUB = Path(jt.__file__).with_suffix(".pyi")
SUBPACKAGES = ("catalog", "plot")


def public():
    """Return every public function and class, by its name after `jt.`."""
    found = {name: getattr(jt, name) for name in jt.__all__ if name not in SUBPACKAGES}
    for subpackage in SUBPACKAGES:
        module = getattr(jt, subpackage)
        for name in module.__all__:
            found[f"{subpackage}.{name}"] = getattr(module, name)
    return found


def signature(function):
    """Return a function's signature without `self` and without annotations."""
    found = inspect.signature(function)
    parameters = []
    for parameter in found.parameters.values():
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty))
    return found.replace(parameters=parameters, return_annotation=found.empty)


def members(name, cls):
    """Yield a line for each public member of a class."""
    names = set(dir(cls))
    if dataclasses.is_dataclass(cls):
        names.update(field.name for field in dataclasses.fields(cls))
    for member in sorted(names):
        if member.startswith("_"):
            continue
        value = getattr(cls, member, None)
        if callable(value):
            yield f"{name}.{member}{signature(value)}"
        else:
            yield f"{name}.{member}"


def flags():
    """Yield a line for each argument of each command. argparse has no public way to list them."""
    (subcommands,) = parser()._subparsers._group_actions
    for name, command in subcommands.choices.items():
        for action in command._actions[1:]:  # the first is --help
            spelling = " ".join(action.option_strings) or action.metavar
            yield f"jteamfp {name} {spelling} = {action.default}"


def surface():
    """Return the lines of `surface.txt`."""
    lines = []
    for name, thing in public().items():
        is_never_called = name.endswith("Game") or name in ("View", "Learner")
        if is_never_called:
            lines.append(name)
            lines.extend(members(name, thing))
        else:
            lines.append(f"{name}{signature(thing)}")
    lines.extend(flags())
    return lines


def stub():
    """Return the text of `jteamfp/__init__.pyi`."""
    imports = [f"from jteamfp import {name} as {name}\n" for name in SUBPACKAGES]
    names = [name for name in jt.__all__ if name not in SUBPACKAGES]
    for name in sorted(names, key=lambda name: getattr(jt, name).__module__):
        imports.append(f"from {getattr(jt, name).__module__} import {name} as {name}\n")
    heading = "# The public names, for editors and type checkers. `make surface` writes this.\n\n"
    return heading + "".join(imports) + "\n__version__: str\n"


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n")
    STUB.write_text(stub())
