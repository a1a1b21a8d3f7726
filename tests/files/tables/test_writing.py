"""A game written as a table."""

import csv

import jteamfp as jt


def test_agents_actions_come_back(tmp_path):
    game = jt.catalog.airport(gates=2)
    jt.save_game(game, tmp_path / "game.csv")
    found = jt.load_game(tmp_path / "game.csv", actions=game.actions)
    assert found.action_names == game.action_names


def test_no_name_becomes_a_formula(tmp_path):
    names = ["=cmd()", "+x", "@y", "-z"]
    game = jt.TeamGame.from_potentials([[4], [4]], {}, action_names=[names, names])
    jt.save_game(game, tmp_path / "game.csv")
    header, *rows = csv.reader((tmp_path / "game.csv").read_text().splitlines())
    marked = ["'" + name for name in names]
    assert header[1:] == marked
    assert [row[0] for row in rows] == marked
