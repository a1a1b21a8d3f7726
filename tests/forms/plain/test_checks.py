"""A mistake in a new form gets an error that names it."""

import numpy as np
import pytest

import jteamfp as jt
from jteamfp.seam import registry
from tests.support import turnout

GAME = turnout.turnout()


@pytest.mark.parametrize(
    ("owner", "name", "mistake", "message"),
    [
        (turnout.Turnout, "width", 3, r"returns the shape \(2,\), but its width is 3"),
        (turnout.TurnoutForm, "tables", lambda self: {(0,): np.ones(3)}, r"need \(2,\)"),
        (turnout.TurnoutForm, "tables", lambda self: {(0, 1): np.eye(2)}, r"lacks \(1, 0\)"),
    ],
)
def test_a_form_that_doesnt_fit_together(monkeypatch, owner, name, mistake, message):
    monkeypatch.setitem(registry.FORMS, "turnout", turnout.HOME)
    monkeypatch.setattr(owner, name, mistake)
    with pytest.raises(ValueError, match=message):
        jt.simulate(GAME, jt.TeamFP(), steps=10)


@pytest.mark.parametrize("mistake", [{"tables": property(dict)}, {"features": lambda self: []}])
def test_a_property_and_a_method_mixed_up(mistake):
    with pytest.raises(ValueError, match="make `features` a property and `tables` a method"):
        type("Mistaken", (turnout.TurnoutForm,), mistake)


def test_a_form_that_isnt_registered_as_its_kind(monkeypatch):
    with pytest.raises(ValueError, match="no form answers for a TurnoutGame; add one to FORMS"):
        jt.solve(GAME)
    monkeypatch.setitem(registry.FORMS, "other", turnout.HOME)
    with pytest.raises(ValueError, match="kind is 'turnout'; make it 'other'"):
        jt.solve(GAME)


def test_a_form_that_writes_an_unlisted_key(monkeypatch, tmp_path):
    monkeypatch.setitem(registry.FORMS, "turnout", turnout.HOME)
    stored = turnout.TurnoutForm.stored._replace(keys=[])
    monkeypatch.setattr(turnout.TurnoutForm, "stored", stored)
    with pytest.raises(ValueError, match="writes 'stakes'; add that to its `keys`"):
        jt.save_game(GAME, tmp_path / "game.json")
