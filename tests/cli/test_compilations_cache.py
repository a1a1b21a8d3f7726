"""The command's cache of compilations: damaged entries, and its cap."""

import os

from jteamfp.cli import compilations
from tests.support.machines import run_python

DAMAGE_AND_CAP = """
import os, pathlib
from jteamfp.cli import compilations

with compilations.kept():
    import jax
    square = jax.jit(lambda x: x * x)
    square(3)
    (entry,) = pathlib.Path(os.environ["XDG_CACHE_HOME"]).rglob("*-cache")
    for damaged in (entry.read_bytes()[:50], b""):
        entry.write_bytes(damaged)
        jax.clear_caches()
        print(square(3), entry.stat().st_size > 50)
    compilations.CAP = 50
print(entry.exists())
"""


def test_a_truncated_compilation_is_replaced_and_the_cache_is_capped(tmp_path):
    done = run_python("-c", DAMAGE_AND_CAP, XDG_CACHE_HOME=tmp_path, JAX_COMPILATION_CACHE_DIR=None)
    assert done.stdout == "9 True\n9 True\nFalse\n", done.stderr
    assert "compilation cache" not in done.stderr


def test_the_cap_removes_the_compilations_used_longest_ago(tmp_path):
    last_read_and_written = {
        "a-cache": (9, 1),
        "b-cache": (2, 2),
        "c-cache": (3, 3),
        "notes": (0, 0),
    }
    for name, times in last_read_and_written.items():
        (tmp_path / name).write_bytes(bytes(100))
        os.utime(tmp_path / name, times)
    compilations.trim(tmp_path, 250)
    assert sorted(os.listdir(tmp_path)) == ["a-cache", "c-cache", "notes"]
