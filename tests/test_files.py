"""Game files, as we write them and as people save them."""

import csv
import warnings

import jax
import numpy as np
import pytest

import jteamfp as jt
from tests import examples, paper

TABLE = "plan,left,middle,right\nup,1.5,-2,0\ndown,-0.25,3,1\n"
MATRIX = np.array([[1.5, -2, 0], [-0.25, 3, 1]])
BY_PAYOFF = 'NFG 1 D "a title" { "Ann" "Bob" } { 2 3 } "a comment"\n3/2 -1.5 -.25 1/4\n-2 2 3e0 -3\n0 0 +1 -10E-1\n'
BY_OUTCOME = r"""NFG 1 R "with { braces }" { "Ann \"A\"" "Bob" }
{ { "up" "down" } { "left" "middle" "right" } }
"a comment
of two lines"
{ { "a" 3, -3 } { "" 3/2, -3/2 } { "c" -2 2 } { "d" -0.25, 0.25 } { "e" 1, -1 } { "unused" 9, 9 } }
2 4 3 1 0 5
"""
NAMES = ["=1+1", 'say "hi"', "$x_$", "a,b", "é\\", "-3", "'tis", "12"]


@pytest.fixture
def load(tmp_path):
    def load(data, name="game.csv", **options):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return jt.load_game(tmp_path / name, **options)

    return load


def assert_is_matrix(game):
    np.testing.assert_array_equal(paper.whole_potentials(game), [MATRIX, -MATRIX])


def test_both_forms_of_nfg(load):
    assert_is_matrix(load(BY_PAYOFF, "game.nfg"))
    assert_is_matrix(game := load(BY_OUTCOME.replace("\n", "\r\n").encode("utf-16"), "GAME.NFG"))
    assert game.agent_names == ('Ann "A"', "Bob") and game.action_names[1] == (
        "left",
        "middle",
        "right",
    )


@pytest.mark.parametrize("teams", [[[2, 0], [1]], [["Cy", "Ann"], ["Bob"]]])
def test_players_are_grouped_in_any_order(load, teams):
    # The first player varies fastest, so the prize is Ann + 2 Bob + 6 Cy.
    text = 'NFG 1 R "" { "Ann" "Bob" "Cy" } { 2 3 2 }\n' + " ".join(
        f"{i} {-i} {i}" for i in range(12)
    )
    game = load(text, "game.nfg", teams=teams)
    assert game.agent_names == ("Cy", "Ann", "Bob") and game.actions == ((2, 2), (3,))
    np.testing.assert_array_equal(game.potentials[0, 1], np.add.outer([0, 1, 6, 7], [0, 2, 4]))


SAVED = {
    "clean": TABLE,
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "UTF-16": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": TABLE.encode("utf-16-be"),
    "Windows-1252": TABLE.replace("plan", "stratégie").replace("-", "\u2013").encode("cp1252"),
    "CRLF": TABLE.replace("\n", "\r\n"),
    "CR": TABLE.replace("\n", "\r"),
    "decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "Excel's hint": "sep=;\n" + TABLE.replace(",", ";"),
    "typographic minus": TABLE.replace("-", "\u2212"),
    "spaces": TABLE.replace(",", " ,  "),
    "empty rows": "\n,,,\n" + TABLE.replace("\n", "\n\n"),
    "a title": "Payoffs, 2026\n\n" + TABLE,
    "a padded title": "Payoffs,,,\n" + TABLE,
    "trailing commas": TABLE.replace("\n", ",\n"),
    "no corner": TABLE.removeprefix("plan,"),
    "pairs": ',left,middle,right\nup,"1.5,-1.5","-2,2","0,0"\ndown,"-1/4,1/4","3,-3","1,-1"',
    "unquoted pairs": ",left,middle,right\nup,(1.5, -1.5),(-2, 2),(0, 0)\ndown,(-0.25, 0.25),(3, -3),(1, -1)",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it(load, name):
    assert_is_matrix(game := load(SAVED[name], "GAME.CSV"))
    assert game.action_names == (("up", "down"), ("left", "middle", "right"))


@pytest.mark.parametrize(
    "text",
    [
        "1.5,-2,0\n-0.25,3,1",
        "a,b,c\n1.5,-2,0\n-0.25,3,1",
        "a,1.5,-2,0\nb,-0.25,3,1",
        ",0,1,2\n0,1.5,-2,0\n1,-0.25,3,1",
    ],
)
def test_labels_are_optional(load, text):
    assert_is_matrix(load(text))


def test_an_ambiguous_table_names_the_option_that_settles_it(load):
    with pytest.raises(ValueError, match="line 1: ambiguous.*labels="):
        load("0,1,2\n1.5,-2,0\n-0.25,3,1")
    assert_is_matrix(load("0,1,2\n1.5,-2,0\n-0.25,3,1", labels="columns"))
    with pytest.raises(ValueError, match="'1,250' is ambiguous.*decimal="):
        load("1,250\t2\n5\t-4", "game.tsv")
    assert load("1,250\t2\n5\t-4", "game.tsv", decimal=",").potentials[0, 1][0, 0] == 1.25


def test_a_guessed_code_page_is_announced(load):
    data = TABLE.replace("up", "góra\u0142").encode("cp1250")
    with pytest.warns(UserWarning, match="encoding="):
        load(data)
    assert load(data, encoding="cp1250").action_names[0][0] == "góra\u0142"


def test_a_row_of_totals_is_pointed_out(load):
    with pytest.warns(UserWarning, match="'Total' was read as an action"):
        load(TABLE + "Total,1.25,1,1")


def test_rows_split_into_agents(load):
    game = load(",x,y\na a,1,2\na b,3,4\nb a,5,6\nb b,7,9\n", actions=[[2, 2], [2]])
    assert (
        game.action_names == (("a", "b"), ("a", "b"), ("x", "y"))
        and game.potentials[0, 1][2, 1] == 6
    )


@pytest.mark.parametrize(
    ("suffix", "text", "options", "message"),
    [
        ("nfg", BY_PAYOFF[:-8], {}, "line 4: too few payoffs"),
        ("nfg", BY_PAYOFF + "7", {}, "line 5: too many payoffs"),
        ("nfg", BY_PAYOFF.replace("3e0", "x"), {}, "line 3: expected a payoff.*'x'"),
        ("nfg", BY_PAYOFF.replace("1/4", "1/0"), {}, "line 2: .*zero denominator"),
        ("nfg", BY_PAYOFF.replace("3e0", "3e999999999"), {}, "line 3: .*too large"),
        (
            "nfg",
            BY_PAYOFF.replace("2 3", "999999 999999"),
            {},
            "line 1: the header declares .* limit",
        ),
        ("nfg", BY_PAYOFF, {"teams": [[0], [0]]}, "line 1: teams don't partition"),
        (
            "nfg",
            BY_PAYOFF,
            {"teams": [["Ann"], ["Cy"]]},
            "line 1: 'Cy' in teams is none of the players",
        ),
        ("nfg", BY_OUTCOME.split("two")[0], {}, "line 3: a quote is never closed"),
        (
            "nfg",
            BY_OUTCOME.replace("0 5", "0 7"),
            {},
            "line 6: an outcome's number must be from 0 to 6",
        ),
        ("csv", TABLE.replace(",3,", ",three,"), {}, "line 3: .*'three' isn't a number"),
        ("csv", TABLE.replace(",3,", ",nan,"), {}, "line 3: .*'nan' isn't a number"),
        ("csv", "1,2\n3O,4\n5,6", {}, "line 2: .*'3O' isn't a number"),
        ("csv", TABLE[:-3], {}, "line 3: the table is ragged"),
        ("csv", TABLE, {"actions": [[2, 2], [3]]}, "line 2: actions describes a 4 x 3"),
        (
            "csv",
            ",-2,0\n-0.25,3,1\n4,5,6",
            {},
            "line 1: ambiguous table: with its first cell empty",
        ),
        ("csv", "", {}, "line 1: .*no table"),
        ("json", '{"format": "jteamfp-game",\n', {}, "line 2: .*cut off"),
        ("json", '{"format": "jteamfp-game", "version": 99}', {}, "version 99, newer .* upgrade"),
        ("xlsx", "PK\x03\x04", {}, "save the sheet as CSV"),
    ],
)
def test_a_fault_gives_the_file_the_line_and_the_cause(load, suffix, text, options, message):
    with pytest.raises(ValueError, match=rf"game\.{suffix}.*{message}"):
        load(text, f"game.{suffix}", **options)


def awkward(seed):
    """Two teams with awkward names, and payoffs of any size."""
    random = np.random.default_rng(seed)
    actions = [[int(n)] for n in random.integers(1, 5, 2)]
    names = [random.permutation(NAMES)[:n].tolist() for (n,) in actions]
    first, second = random.normal(size=(2, *np.ravel(actions))) * 10.0 ** random.integers(-12, 12)
    potentials = {(0, 1): first, (1, 0): (second if seed % 2 else -first).T}
    return jt.TeamGame.from_potentials(
        actions, potentials, action_names=names, agent_names=NAMES[1:3]
    )


@pytest.mark.parametrize("suffix", ["json", "nfg", "csv", "tsv"])
def test_every_format_gives_back_names_and_exact_values(tmp_path, suffix):
    for game in map(awkward, range(60)):
        jt.save_game(game, tmp_path / f"game.{suffix}")
        found = jt.load_game(tmp_path / f"game.{suffix}")
        assert found.action_names == game.action_names
        np.testing.assert_array_equal(paper.whole_potentials(found), paper.whole_potentials(game))


def test_teams_come_back_from_nfg_and_csv(tmp_path):
    game, airport = examples.uneven(), jt.catalog.airport(gates=2)
    jt.save_game(game, tmp_path / "game.nfg")
    found = jt.load_game(tmp_path / "game.nfg", teams=[[0, 1], [2], [3, 4]])
    np.testing.assert_allclose(
        paper.whole_potentials(found), paper.whole_potentials(game), atol=1e-14
    )
    jt.save_game(airport, tmp_path / "game.csv")
    assert (
        jt.load_game(tmp_path / "game.csv", actions=airport.actions).action_names
        == airport.action_names
    )


@pytest.mark.parametrize("seed", range(3))
def test_our_format_keeps_every_kind_of_game_whole(tmp_path, seed):
    for game in (
        examples.uneven(seed),
        examples.markov(seed),
        jt.catalog.airport_alert(),
        examples.random_network(seed),
    ):
        jt.save_game(game, tmp_path / "game.json")
        assert jax.tree.all(
            jax.tree.map(np.array_equal, jt.load_game(tmp_path / "game.json"), game)
        )


def test_no_name_becomes_a_formula(tmp_path):
    names = ["=cmd()", "+x", "@y", "-z"]
    jt.save_game(
        jt.TeamGame.from_potentials([[4], [4]], {}, action_names=[names] * 2), tmp_path / "game.csv"
    )
    rows = list(csv.reader((tmp_path / "game.csv").read_text().splitlines()))
    assert rows[0][1:] == [row[0] for row in rows[1:]] == ["'" + name for name in names]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "game.json").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ValueError, match="No space left.*unchanged"):
        jt.save_game(examples.small(), tmp_path / "game.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "kind",
    [
        "payoff.nfg",
        "outcome.nfg",
        "clean.csv",
        "pairs.csv",
        "dense.json",
        "markov.json",
        "network.json",
    ],
)
def test_a_mutated_file_gives_a_game_or_a_clear_error(load, tmp_path, kind):
    stem, random, outcomes = kind.split(".")[0], np.random.default_rng(0), set()
    text = {"payoff": BY_PAYOFF, "outcome": BY_OUTCOME, **SAVED}.get(stem)
    if text is None:
        jt.save_game(jax.tree.map(lambda x: x.round(1), examples.kinds()[stem][0]), tmp_path / kind)
        text = (tmp_path / kind).read_text()
    pieces = [
        b"",
        b'"',
        b"{",
        b"}",
        b"[",
        b"]",
        b",",
        b";",
        b"\n",
        b"\0",
        b"\xff",
        b"-",
        b"/",
        b"e",
        b"9" * 30,
        b"0",
        b"null",
        b"\\",
        b"(",
    ]
    for _ in range(400):
        data = bytearray(text.encode())
        for place in random.integers(len(data), size=random.integers(1, 4)):
            data[place : place + random.choice([0, 1, 1, 5, 10**6])] = pieces[
                random.integers(len(pieces))
            ]
        with warnings.catch_warnings(action="ignore"):
            try:
                outcomes.add(bool(load(bytes(data), kind).actions))
            except ValueError as error:
                assert kind in str(error) and "\n" not in str(error)
                outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.filterwarnings("ignore:.*(labels for 2 agents|read as a matrix)")
def test_rows_may_have_a_column_of_labels_for_each_agent(load):
    text = "Ann,Bob,L,R\n0,0,5,4\n0,1,5,8\n1,0,2,7\n1,1,6,9\n"
    with pytest.raises(ValueError, match="first 2 columns could be agents' actions"):
        load(text)
    assert load(text, labels="columns").joint_sizes == (4, 4)
    for game in (
        load(text, actions=[[2, 2], [2]]),
        load(text, labels="both"),
        load(text.replace("0", "N").replace("1", "S")),
    ):
        np.testing.assert_array_equal(game.potentials[0, 1], [[5, 4], [5, 8], [2, 7], [6, 9]])


def test_decimal_commas_that_could_all_be_pairs_are_pointed_out(load):
    with pytest.warns(UserWarning, match="if they are pairs"):
        assert load(";C;D\nC;3,3;0,5\nD;5,0;1,1").zero_sum
    assert load(";C;D\nC;3,3;0,5\nD;5,0;1,1", decimal=".").potentials[1, 0][1, 0] == 5


def test_numpys_comment_is_no_row_of_labels(load):
    assert load("# my game\n7 2 3\n4 6 5\n").action_names[1] == ("0", "1", "2")
