"""The public surface is pinned, and the package keeps the shape that the manual describes."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import jteamfp as jt
from tests.support import surface

# Each folder may import only itself and those before it.
FOLDERS = [
    "numerics",
    "games",
    "learning",
    "rules",
    "seam",
    "forms",
    "catalog",
    "files",
    "analysis",
    "engine",
    "verdict",
    "sweep",
    "plot",
    "cli",
]
PACKAGE = Path(jt.__file__).parent
NAMED_TUPLE_MEMBERS = {"_replace", "_fields", "_asdict", "_make"}


def module_name(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


TREES = {
    module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")
}


def imported_by(module):
    """Return the package's modules that one imports anywhere, in a function or for types too."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                found.add(submodule if submodule in TREES else node.module)
    return (found & TREES.keys()) - {"jteamfp", module}


def folder_of(module):
    return module.split(".")[1]


def modules_in_folders():
    return [module for module in TREES if "." in module and folder_of(module) in FOLDERS]


def test_the_public_surface_is_the_pinned_one():
    """A line may be added to the file, or gain an option. None may go."""
    assert surface.surface() == surface.PINNED.read_text().splitlines()


def test_type_checkers_see_the_same_names():
    assert surface.STUB.read_text() == surface.stub(), "run `make surface`"


def test_every_public_name_has_an_example():
    assert [name for name, thing in surface.public().items() if ">>>" not in thing.__doc__] == []


def test_imports_point_down():
    checked = 0
    for module in modules_in_folders():
        for imported in imported_by(module):
            is_below = FOLDERS.index(folder_of(imported)) <= FOLDERS.index(folder_of(module))
            assert is_below, f"{module} imports {imported}"
            checked += 1
    assert checked > 100


def test_no_imports_go_round_in_a_circle():
    graph = {module: imported_by(module) for module in modules_in_folders()}
    order = list(graphlib.TopologicalSorter(graph).static_order())  # raises on a circle
    assert set(order) == set(graph)


def test_no_driver_imports_a_form():
    """They ask `form_of(game)`, and so need no change for a new form."""
    for module in modules_in_folders():
        if folder_of(module) in ("analysis", "engine", "verdict", "sweep"):
            forms = [name for name in imported_by(module) if folder_of(name) == "forms"]
            assert forms == [], module


def test_no_private_name_is_imported_from_another_module():
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                assert not any(is_private(alias.name) for alias in node.names), module


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def fields_declared_in(tree):
    fields = set()
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            declarations = [line for line in node.body if isinstance(line, ast.AnnAssign)]
            fields.update(line.target.id for line in declarations)
    return fields


def test_no_object_reads_anothers_private_members():
    """A function may read the private fields of a class that stands beside it in its module."""
    for module, tree in TREES.items():
        for definition in tree.body:
            readable = set(NAMED_TUPLE_MEMBERS)
            if isinstance(definition, ast.FunctionDef):
                readable |= fields_declared_in(tree)
            for node in ast.walk(definition):
                if not isinstance(node, ast.Attribute) or node.attr in readable:
                    continue
                is_own = ast.unparse(node.value) in ("self", "cls", "super()")
                assert is_own or not is_private(node.attr), f"{module} reads {ast.unparse(node)}"


IMPORT_EVERYTHING = """
import jax
before = dict(jax.config.values)
from jteamfp import *
changed = [key for key in before if before[key] != jax.config.values[key]]
print(jax.live_arrays(), changed)
"""


def test_importing_makes_no_array_and_changes_no_setting():
    done = subprocess.run([sys.executable, "-c", IMPORT_EVERYTHING], capture_output=True, text=True)
    assert done.stdout == "[] []\n"
