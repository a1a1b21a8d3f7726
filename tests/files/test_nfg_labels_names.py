"""Any name can be written as a label that Gambit takes, and is read back as it was."""

import re

import pytest

import jteamfp as jt
from tests.support.names import oddly_named_game

# Words of printable ASCII without a backslash, with single spaces between them.
GAMBITS_LABEL = r"[!-\[\]-~]+( [!-\[\]-~]+)*"


def labels_as_gambit_reads_them(text):
    """Return a file's quoted labels. One ends at the first quote that follows no backslash."""
    quoted = re.findall(r'"(.*?)(?<!\\)"', text, re.DOTALL)
    return [label.replace('\\"', '"') for label in quoted]


@pytest.mark.parametrize(
    "name", ["a\tb", " a b", "a b ", "a  b", "a b", "a\\", 'a\\"b', "a\nb", "Zoë", "守", "%41\0"]
)
def test_gambit_takes_our_labels_and_we_get_the_names_back(name, tmp_path):
    game = oddly_named_game(agents=[name, "a b"], actions=[["a b", name], ["x", "y"]])
    path = tmp_path / "game.nfg"
    jt.save_game(game, path)

    labels = labels_as_gambit_reads_them(path.read_text(encoding="ascii"))
    players = labels[1:3]  # they follow the title
    actions = labels[3:7]
    for label in players + actions:
        assert re.fullmatch(GAMBITS_LABEL, label)
    assert players[0] != players[1]
    assert actions[2:] == ["x", "y"]

    loaded = jt.load_game(path)
    assert loaded.agent_names == game.agent_names
    assert loaded.action_names == game.action_names


def test_a_label_edited_in_gambit_stands(tmp_path):
    path = tmp_path / "game.nfg"
    jt.save_game(oddly_named_game(agents=["Zoë", "Bob"]), path)
    path.write_text(path.read_text().replace('"Zoe"', '"Ann"'))
    assert jt.load_game(path).agent_names == ("Ann", "Bob")
