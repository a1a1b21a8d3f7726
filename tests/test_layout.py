"""The public surface is pinned, and imports point only down the layout."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import jteamfp as jt
from jteamfp.cli.arguments import parser

ROOMS = ["numerics", "games", "learning", "rules", "seam", "forms", "catalog", "files", "analysis"]
ROOMS += ["engine", "verdict", "sweep", "plot", "cli"]
PACKAGE = Path(jt.__file__).parent


def public():
    yield from ((name, getattr(jt, name)) for name in jt.__all__ if name not in ("catalog", "plot"))
    for room in ("catalog", "plot"):
        yield from (
            (f"{room}.{name}", getattr(getattr(jt, room), name))
            for name in getattr(jt, room).__all__
        )


def signature(function):
    found = inspect.signature(function)
    parameters = [
        p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"
    ]
    return found.replace(parameters=parameters, return_annotation=found.empty)


def surface():
    for name, thing in public():
        built = name in (
            "TeamGame",
            "MarkovGame",
            "NetworkGame",
            "View",
            "Learner",
        )  # not by calling the class
        yield name if built else f"{name}{signature(thing)}"
        fields = (
            {field.name for field in dataclasses.fields(thing)}
            if dataclasses.is_dataclass(thing)
            else set()
        )
        for member in sorted({*dir(thing), *fields} if built else ()):
            if not member.startswith("_"):
                value = getattr(thing, member, None)
                yield f"{name}.{member}{signature(value) if callable(value) else ''}"
    for name, command in parser()._subparsers._group_actions[0].choices.items():
        for action in command._actions[1:]:
            yield f"jteamfp {name} {' '.join(action.option_strings) or action.metavar} = {action.default}"


def test_the_public_surface_is_the_pinned_one():
    """A line may be added to the file, or gain an option. None may go."""
    assert list(surface()) == Path(__file__).with_name("surface.txt").read_text().splitlines()


def test_type_checkers_see_the_same_names():
    (block,) = [node for node in ast.parse(inspect.getsource(jt)).body if isinstance(node, ast.If)]
    assert sorted(alias.name for node in block.body for alias in node.names) == jt.__all__


def test_every_public_name_has_an_example():
    assert [name for name, thing in public() if ">>>" not in thing.__doc__] == []


def test_imports_point_down():
    level, checked = {room: i for i, room in enumerate(ROOMS)}, 0
    for path in PACKAGE.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                for alias in node.names:
                    top, room, *_ = f"{getattr(node, 'module', '')}.{alias.name}.".lstrip(
                        "."
                    ).split(".")
                    if top == "jteamfp" and room in level:
                        assert level[room] <= level[path.relative_to(PACKAGE).parts[0]], (
                            f"{path} imports {room}"
                        )
                        checked += 1
    assert checked > 100


def test_no_private_name_is_imported_from_another_module():
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
    imports = [
        (path, node)
        for path, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
    ]
    assert [
        path
        for path, node in imports
        for alias in node.names
        if re.match("_[a-z]", alias.name, re.I)
    ] == []


def test_importing_makes_no_array_and_changes_no_setting():
    code = "import jax; old = dict(jax.config.values); from jteamfp import *; "
    code += "print(jax.live_arrays(), [key for key in old if old[key] != jax.config.values[key]])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "[] []\n"
    )


if __name__ == "__main__":
    Path(__file__).with_name("surface.txt").write_text("".join(f"{line}\n" for line in surface()))
