"""The comparison with an earlier commit leaves out no form and no rule."""

import pytest

from benchmarks.earlier import cases
from jteamfp.rules import RULES, WRAPPERS
from jteamfp.seam.registry import form_of

# A form or a rule that the compared commit lacks has nothing to be compared with.
RELEASED_FORMS = {"dense", "markov", "network"}
NEWER_RULES = {"BinaryTeamFP"}


def test_every_released_form_has_a_game():
    kinds = {form_of(build()).kind for build in cases.FORMS.values()}
    assert kinds >= RELEASED_FORMS


@pytest.mark.parametrize("form", cases.FORMS)
def test_every_rule_has_a_row_on_each_form(form):
    rows = [name.split(", ") for name in cases.COMPARED if name.startswith(f"{form}, ")]
    named = {word for row in rows for word in row}
    expected = list(RULES.values())
    if form.startswith("Markov"):
        expected += WRAPPERS.values()
    assert named >= {entry.class_name for entry in expected} - NEWER_RULES
