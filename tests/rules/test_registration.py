"""One line in `RULES` gives a rule its name in the package, its flags and its place in files."""

import dataclasses
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import jteamfp as jt
from jteamfp.cli import main
from jteamfp.rules import RULES, WRAPPERS

PACKAGE = Path(jt.__file__).parent


def test_each_file_has_one_entry():
    files = {path.stem for path in (PACKAGE / "rules").glob("*.py")} - {"__init__"}
    entries = [*RULES.values(), *WRAPPERS.values()]
    modules = [f"jteamfp.rules.{name}" for name in sorted(files)]
    assert sorted(entry.module for entry in entries) == modules


@pytest.mark.parametrize("name", RULES)
def test_an_entry_gives_its_rules_own_fields_and_defaults(name):
    entry = RULES[name]
    rule_class = getattr(jt, entry.class_name)
    defaults = {field.name: field.default for field in dataclasses.fields(rule_class)}
    for field in entry.fields:
        default = defaults[field.name]
        assert default is None or float(field.default) == default


def test_the_baselines_are_named_gridded_and_stored(tmp_path):
    out = str(tmp_path / "run.nc")
    run = ["run", "random-zero-sum", "--param", "agents=2", "--steps", "100", "--trials", "2"]
    run += ["--out", out]

    two_rules = ["--learner", "q-learning,regret-matching", "--rate", "0.1", "0.2", "--tau", "0.3"]
    assert main(run + two_rules) == 0
    assert jt.recipe(out)["learner"] == [jt.QLearning(tau=0.3, rate=0.1), jt.RegretMatching()]

    assert main([*run, "--learner", "multiplicative-weights", "--optimism", "1"]) == 0
    assert jt.recipe(out)["learner"][0].optimism == 1


NEW_FILE = '''"""Logit play, in which all agents revise at every step."""

from dataclasses import dataclass

import jax
from jax import Array

from jteamfp.learning.protocol import Memory
from jteamfp.learning.schedules import value_at
from jteamfp.learning.smoothed import Smoothed
from jteamfp.learning.view import View
from jteamfp.numerics.pytree import pytree


@pytree
@dataclass(frozen=True, kw_only=True)
class AllRevise(Smoothed):
    """Every agent plays a smoothed best response at every step.

        a_i ~ BR(phi(., teammates' last actions, beliefs))

    >>> jt.AllRevise(tau=0.2).tau
    0.2
    """

    def step(self, key: Array, state: Memory, view: View) -> tuple[Array, Memory]:
        """Return each agent's action, and the state, which is empty."""
        tau = value_at(self.tau, view.step)
        return jax.random.categorical(key, view.alternatives / tau), state
'''
NEW_LINE = '    "all-revise": Entry("all_revise", "AllRevise", TAU, STEP_SIZE),\n'
USE_IT = """
import jteamfp as jt
from jteamfp.cli import main

flags = ["--learner", "all-revise", "--tau", "0.3", "--step-size", "1", "--out", "run.nc"]
assert main(["run", "oneill", "--steps", "50", "--trials", "2", *flags]) == 0
recipe = jt.recipe("run.nc")
assert recipe["learner"][0] == jt.AllRevise(tau=0.3, step_size=1)

last_step_only = jt.simulate(**recipe)["strategy"]
assert (last_step_only.max("action") == 1).all()
jt.simulate(jt.catalog.ring(agents=2), jt.AllRevise(), steps=50, trials=2)
jt.simulate(jt.catalog.random_markov(), jt.ModelFree(jt.AllRevise()), steps=50, trials=2)
"""


@pytest.mark.slow
def test_a_new_rule_takes_one_file_and_one_line(tmp_path):
    copy = tmp_path / "jteamfp"
    shutil.copytree(PACKAGE, copy)
    (copy / "rules" / "all_revise.py").write_text(NEW_FILE)
    table = copy / "rules" / "__init__.py"
    table.write_text(table.read_text().replace("RULES = {\n", "RULES = {\n" + NEW_LINE))

    # Python looks in its working folder first, and so finds the copy.
    command = [sys.executable, "-c", USE_IT]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
