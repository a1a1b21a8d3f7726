"""Text in the encodings and with the line ends that people's programs give it."""

import pytest

import jteamfp as jt
from tests.support.game_files import MATRIX, TABLE, assert_payoffs

SAVED = {
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "UTF-16": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": TABLE.encode("utf-16-be"),
    "Windows-1252": TABLE.replace("plan", "stratégie").replace("-", "\u2013").encode("cp1252"),
    "CRLF": TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "typographic minus": TABLE.replace("-", "\u2212"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_programs_encode_it(load, name):
    game = load(SAVED[name], "GAME.CSV")
    assert_payoffs(game, MATRIX)
    assert game.action_names == (("up", "down"), ("left", "middle", "right"))


def test_a_guessed_code_page_is_announced(load):
    content = TABLE.replace("up", "góra\u0142").encode("cp1250")
    with pytest.warns(UserWarning, match="encoding="):
        load(content)
    assert load(content, encoding="cp1250").action_names[0][0] == "góra\u0142"


def test_a_garbled_team_name_is_pointed_out(load, tmp_path):
    game = jt.TeamGame.from_potentials([[2]], {}, team_names=["xx"], agent_names=["a"])
    jt.save_game(game, tmp_path / "game.json")
    text = (tmp_path / "game.json").read_text().replace("xx", "\u0141\u00f3d\u017a")
    with pytest.warns(UserWarning, match="encoding="):
        load(text.encode("cp1250"), "game.json")
