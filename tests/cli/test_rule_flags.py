"""The flags that follow from the table of rules."""

import dataclasses
import sys

from jteamfp.cli import learners
from jteamfp.cli.arguments import parser
from jteamfp.cli.rule_flags import field_flags
from jteamfp.rules import RULES, Entry, Field
from jteamfp.seam.registry import form_of
from tests import examples


@dataclasses.dataclass
class Patient:
    """Stands for a rule that is newly registered."""

    tau: float = 0.5
    patience: int = 1


def test_a_field_that_two_rules_have_is_one_flag_with_both_defaults():
    (rate,) = [flag for flag in field_flags() if flag.name == "--rate"]
    assert rate.help == (
        "multiplicative-weights: the learning rate (default: 0.05); "
        "q-learning: the learning rate (default: 0.01)"
    )


def test_a_registered_rule_gets_its_flags(command, monkeypatch):
    patience = Field("patience", "steps to wait, 100% of them", is_whole=True)
    monkeypatch.setitem(RULES, "patient", Entry("patient", "Patient", patience))
    monkeypatch.setitem(sys.modules, "jteamfp.rules.patient", sys.modules[__name__])

    assert "--patience" in command("run --help").out
    args = parser().parse_args(["run", "game", "--learner", "patient", "--patience", "1e2", "3"])
    learning = learners.learning_of(args, form_of(examples.small()))
    assert learning.learners == [Patient(patience=100)] * 2
    assert learning.grid == {"patience": [100, 3]}
