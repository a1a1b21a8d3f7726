"""`jteamfp solve`."""

import pytest

import jteamfp as jt
from jteamfp.seam import registry
from tests.support import turnout
from tests.support.commands import masked_game, penalised_game


def test_values_and_supports_are_printed_by_name(command):
    said = command("solve airport --param guards=2").out
    assert "chief: value -1.4\n" in said
    assert "guard 1+" in said
    assert "gate 3" in said


def test_a_tau_asks_for_the_logit_equilibrium(command):
    assert "with gap 0.5013" in command("solve coordination-trap --tau 0.3").out


def test_a_markov_game_has_a_line_for_each_stage_game(command):
    assert "stage 4, lockdown:" in command("solve airport-alert").out


def test_a_form_of_features_shows_their_means_and_not_actions(command, monkeypatch):
    monkeypatch.setitem(registry.FORMS, "turnout", turnout.HOME)
    # Team 0 wins the product of the two turnouts, so the value is 0.
    game = turnout.TurnoutGame.of([[2], [2]], [[1.0, 0.0], [0.0, 0.0]])
    jt.save_game(game, "game.json")
    said = command("solve game.json").out
    assert "team 1: value 0\n" in said
    assert said.count("  mean of feature 0\n") == said.count("  mean of feature 1\n") == 2


@pytest.mark.parametrize("build", [masked_game, penalised_game])
def test_a_forbidden_action_is_left_out(command, build):
    jt.save_game(build(), "game.json")
    said = command("solve game.json").out
    assert "rows: value -0.02\n  0.7000  down\n  0.3000  up\n" in said
    assert "cheat" not in command("solve game.json --tau 0.3").out
