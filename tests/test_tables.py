"""Tables in every layout, as pandas, NumPy, MATLAB, GAMUT and people write them."""

import itertools
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import jteamfp as jt
from jteamfp.cli import main
from tests import paper

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TWO, THREE, DILEMMA = [[3, -1], [-2, 1]], [[3, -1, 2], [-2, 1, 0], [0, 5, -4]], [[3, 0], [5, 1]]
FOUR, ROWS = (
    [[1, 2, 3, 4], [5, 6, 7, 8], [9, -1, -2, -3], [-4, -5, -6, -7]],
    "p,1,2,3,4\nq,5,6,7,8\nr,9,-1,-2,-3\ns,-4,-5,-6,-7",
)
SPLIT = {"actions": [[2, 2], [2, 2]]}
GAMUT = "# Players:\t2\n# Actions:\t2 2\n[1  1] :\t[ 3 -3 ]\n[2  1] :\t[ -2 2 ]\n[1  2] :\t[ -1 1 ]\n[2  2] :\t[ 1 -1 ]\n"
CLEAR = [
    ("row,col,payoff\nu,l,3\nu,r,-1\nd,l,-2\nd,r,1\n", {}, TWO),
    ("Matches\n\nAnn,payoff,Bob,note\nu,3,l,ok\nu,-1,r,ok\nd,-2,l,ok\nd,1,r,ok\n", {}, TWO),
    ("```csv\n3,-1\n-2,1\n```\n", {}, TWO),
    ("u,l,3\nu,r,-1\nd,l,-2\nd,r,1\n", {}, TWO),
    ("row,col,u1,u2\nu,l,3,-3\nu,r,-1,1\nd,l,-2,2\nd,r,1,-1\n", {}, TWO),
    (",a1,a2,u1,u2\n0,0,0,3,-3\n1,0,1,-1,1\n2,1,0,-2,2\n3,1,1,1,-1\n", {}, TWO),
    ("a1,a2,u1,u2\n1,1,3,-3\n2,1,-2,2\n1,2,-1,1\n2,2,1,-1\n", {}, TWO),
    ("A =\n\n     3    -1     2\n    -2     1     0\n     0     5    -4\n", {}, THREE),
    ("3 -1;\n-2 1;\n", {}, TWO),
    ("A = [3 0; 5 1];\nB = [3, 5; 0, 1];\n", {}, DILEMMA),
    ("[[ 3. -1.]\n [-2.  1.]]\n", {}, TWO),
    ("Payoff matrix\n3 -1 2\n-2 1 0\n0 5 -4\n", {}, THREE),
    ("Game 1\n3 -1 2\n-2 1 0\n0 5 -4\n", {}, THREE),
    (",0,0,1,1\n,0,1,0,1\n" + ROWS, {}, FOUR),
    (",a,a,b,b\n,x,y,x,y\n" + ROWS, SPLIT, FOUR),
    (
        "ann,,a,a,b,b\nbob,,x,y,x,y\nann,bob,,,,\na,x,1,2,3,4\na,y,5,6,7,8\nb,x,9,-1,-2,-3\nb,y,-4,-5,-6,-7",
        SPLIT,
        FOUR,
    ),
    (
        ",,0,0,1,1\n,,0,1,0,1\n0,0,1,2,3,4\n0,1,5,6,7,8\n1,0,9,-1,-2,-3\n1,1,-4,-5,-6,-7",
        SPLIT | {"labels": "both"},
        FOUR,
    ),
    (",H,T\nH,3/-3,-1/1\nT,-2/2,1/-1\n", {}, TWO),
    ("# seed=1,2\n3,-1\n-2,1\n", {}, TWO),
    (
        "# rows: guard, columns: thief\n# units: k$, 2026\n#seed 3 of 4\n3 -1  # first\n-2 1\n",
        {},
        TWO,
    ),
    ("Some prose.\n\n|   | l | r |\n|---|:-:|---|\n| **u** | 3 | -1 |\n| d | -2 | 1 |\n", {}, TWO),
    ("3,3 0,5\n5,0 1,1\n", {"decimal": "."}, DILEMMA),
    (",,Player 2,\n,,L,R\nPlayer 1,U,3,-1\n,D,-2,1\n", {}, TWO),
    ("2 2\n\n3 0\n5 1\n\n3 5\n0 1\n", {}, DILEMMA),
    ("Ann\n,l,r\nu,3,0\nd,5,1\nBob\n,l,r\nu,3,5\nd,0,1\n", {}, DILEMMA),
    ("u0,u1,u2\n0,0,0\n0,1,0\n0,0,1\n0,1,0", {}, [[0, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 0]]),
    (",a,b,c,d\nx,1,0,0,1\ny,0,0,1,1\nz,2,0,0,0", {}, [[1, 0, 0, 1], [0, 0, 1, 1], [2, 0, 0, 0]]),
    ("0,1\n1,0\n", {}, [[0, 1], [1, 0]]),
    (GAMUT, {}, TWO),
]
IN_DOUBT = [
    ("0,1\n3,-1\n-2,1\n", TWO),
    ("0,3,-1,2\n1,-2,1,0\n2,0,5,-4\n", THREE),
    ("a,l,r\n0,3,-1\n1,-2,1\n", TWO),
    ("guard,0,1\nu,3,-1\nd,-2,1\n", TWO),
    ('"1" 3 -1 2\n"2" -2 1 0\n"3" 0 5 -4\n', THREE),
    ("bid,lo,mid,hi\n10,3,-1,2\n20,-2,1,0\n30,0,5,-4\n", THREE),
    ("guard,10,20,30\nlo,3,-1,2\nmid,-2,1,0\nhi,0,5,-4\n", THREE),
    ("1,9,6\n2,4,10\n3,2,2\n4,1,5\n5,3,0\n", [[9, 6], [4, 10], [2, 2], [1, 5], [3, 0]]),
    (";C;D\nC;10,10;0,15\nD;15,0;5,5\n", [[10, 0], [15, 5]]),
    ("3/3,0/5\n5/1,1/1\n", DILEMMA),
    ("0,0,3\n0,1,-1\n1,0,-2\n1,1,1\n", TWO),
    ("3,0\n5,1\n\n3,5\n0,1\n", [[3, 0], [5, 1], [3, 5], [0, 1]]),
    ("ann,0,0,1,1\nbob,0,1,0,1\n" + ROWS, [[0, 0, 1, 1], [0, 1, 0, 1], *FOUR]),
]


@pytest.fixture
def load(tmp_path):
    def load(text, suffix=".dat", **options):
        (tmp_path / f"game{suffix}").write_text(text)
        return jt.load_game(tmp_path / f"game{suffix}", **options)

    return load


@pytest.mark.parametrize(("text", "options", "table"), CLEAR)
def test_a_clear_table_is_read_without_a_word(load, text, options, table):
    np.testing.assert_array_equal(paper.whole_potentials(load(text, **options))[0], table)


@pytest.mark.parametrize(("text", "other"), IN_DOUBT)
def test_a_doubt_names_the_option_that_gives_the_other_reading(load, text, other):
    with pytest.warns(UserWarning) as caught:
        assert not np.array_equal(load(text).potentials[0, 1], other)
    name, value = re.search(r"pass (\w+)='([^']*)'", str(caught[0].message)).groups()
    np.testing.assert_array_equal(paper.whole_potentials(load(text, **{name: value}))[0], other)


def test_a_log_of_matches_is_averaged_and_a_missing_profile_is_named(load):
    log = "Ann,Bob,score\nu,l,2\nu,r,-1\nd,l,-2\nu,l,4\n"
    with pytest.warns(UserWarning, match="5 rows hold 4 profiles.* averaged"):
        game = load(log + "d,r,1")
    assert game.agent_names == ("Ann", "Bob") and game.action_names == (("u", "d"), ("l", "r"))
    np.testing.assert_array_equal(game.potentials[0, 1], TWO)
    with pytest.raises(ValueError, match="'Ann': 'd', 'Bob': 'r'"):
        load(log)


@pytest.mark.parametrize("seed", range(12))
def test_what_pandas_and_numpy_write_reads_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    counts = [random.integers(2, 4, 2).tolist() for _ in range(2)]
    agents = [["ann", "bob"], ["cy", "di"]]
    labels = [
        [[f"{name}{a}" for a in range(n)] for name, n in zip(*team)] for team in zip(agents, counts)
    ]
    index, columns = (
        pd.MultiIndex.from_product(own, names=names) for own, names in zip(labels, agents)
    )
    a, b = random.normal(size=(2, len(index), len(columns))).round(seed % 3 * 3 + 1)
    frame, plain = (
        pd.DataFrame(a, index, columns),
        pd.DataFrame(a, index.map("".join), columns.map("".join)),
    )
    rows = [
        (*row, *column, a[i, j], b[i, j])
        for i, row in enumerate(index)
        for j, column in enumerate(columns)
    ]
    long, teams = (
        pd.DataFrame(rows, columns=[*agents[0], *agents[1], "u1", "u2"]),
        {"teams": agents},
    )
    sep = ",;\t"[seed % 3]

    def blocks(path):
        with open(path, "w") as file:
            print(*a.shape, file=file)
            for table in (a, b):
                np.savetxt(file, table, header="seed, 1", footer=" ")
                print(file=file)

    def grid(table):
        return "\n".join(f"| {' | '.join(map(str, row))} |" for row in table)

    markdown = grid([["", *plain.columns], ["---"] * (len(columns) + 1), *plain.itertuples()])
    for name, write, options, second in [
        ("plain.csv", lambda path: plain.to_csv(path, sep=sep), {}, -a),
        ("numbered.csv", lambda path: pd.DataFrame(a).to_csv(path, sep=sep), {}, -a),
        (
            "plain.xlsx",
            lambda path: plain.to_excel(path, startrow=seed % 3, startcol=seed % 2),
            {},
            -a,
        ),
        ("plain.md", lambda path: path.write_text(markdown), {}, -a),
        ("levels.csv", lambda path: frame.to_csv(path, sep=sep), {}, -a),
        ("levels.xlsx", frame.to_excel, {}, -a),
        (
            "rows.xlsx",
            frame.set_axis(plain.columns, axis=1).to_excel,
            {"actions": [counts[0], [len(columns)]]},
            -a,
        ),
        ("long.csv", lambda path: long.to_csv(path, sep=sep, index=bool(seed % 2)), teams, b),
        ("long.xlsx", long.set_index(list(long.columns[:4])).to_excel, teams, b),
        ("plain.dat", lambda path: np.savetxt(path, a, header="a game, 2026"), {}, -a),
        ("blocks.txt", blocks, {}, b),
        ("one.npy", lambda path: np.save(path, a), {}, -a),
        ("first.npy", lambda path: np.save(path, [a, b]), {}, b),
        ("last.npy", lambda path: np.save(path, np.stack([a, b], -1)), {}, b),
        (
            "two.mat",
            lambda path: scipy.io.savemat(path, {"A": a, "B": b, "n": 3, "note": "text"}),
            {},
            b,
        ),
    ]:
        write(tmp_path / name)
        game = jt.load_game(tmp_path / name, **options)
        np.testing.assert_allclose(
            paper.whole_potentials(game), [a, second], atol=1e-12, err_msg=name
        )
        if name.startswith(("levels", "long")):
            assert game.agent_names == ("ann", "bob", "cy", "di"), name
            assert game.action_names == tuple(map(tuple, labels[0] + labels[1])), name


def test_a_sheet_or_a_variable_is_chosen_by_the_option_that_is_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "game.xlsx") as book:
        for name, table in {"old": DILEMMA, "new": TWO}.items():
            pd.DataFrame(table, ["u", "d"], ["l", "r"]).to_excel(book, sheet_name=name)
    scipy.io.savemat(tmp_path / "game.mat", {"old": DILEMMA, "new": TWO})
    for name, choices in {"game.xlsx": ["new", 1, "1"], "game.mat": ["new", "new,old"]}.items():
        with pytest.raises(ValueError, match="sheet="):
            jt.load_game(tmp_path / name)
        for sheet in choices:
            np.testing.assert_array_equal(
                jt.load_game(tmp_path / name, sheet=sheet).potentials[0, 1], TWO
            )
    np.save(tmp_path / "game.npy", [TWO, DILEMMA])
    with pytest.raises(ValueError, match="layout='two-matrices'"):
        jt.load_game(tmp_path / "game.npy")
    np.testing.assert_array_equal(
        jt.load_game(tmp_path / "game.npy", layout="two-matrices").potentials[0, 1], TWO
    )


def test_what_cant_be_read_is_named(load, tmp_path):
    for text, suffix, message in [
        ('EFG 2 R "tree" { "a" "b" }', ".efg", "export it from Gambit"),
        ("x", ".pkl", "pickle"),
        ("x", ".xls", "save it as .xlsx"),
        ("A =\n\n   1.0e+03 *\n\n 1.2 3.4\n 5.6 7.8", ".txt", "line 3: .*MATLAB scaled"),
        (GAMUT.rsplit("[1  2]")[0], ".txt", "4 profiles, but 2 follow"),
        (
            "a,b,payoff\nu,l,NaN\nu,l,2\nu,r,1\nd,l,0\nd,r,1",
            ".csv",
            "line 2: .*'NaN' isn't a number",
        ),
        ("x", ".mat", "damaged"),
    ]:
        with pytest.raises(ValueError, match=message):
            load(text, suffix)
    np.save(tmp_path / "game.npy", np.array([[1, None]]))
    with pytest.raises(ValueError, match="Python objects"):
        jt.load_game(tmp_path / "game.npy")
    (book := openpyxl.Workbook()).active.append([1, "=A1"])
    book.save(tmp_path / "game.xlsx")
    with pytest.raises(ValueError, match="line 1: a formula has no stored value"):
        jt.load_game(tmp_path / "game.xlsx")


def test_the_limits_hold_before_any_cell_is_made(load, tmp_path, monkeypatch):
    monkeypatch.setattr("csv.reader", None)
    with pytest.raises(ValueError, match="limit of 16,777,216"):
        load(("1," * 4095 + "1\n") * 4097)
    np.lib.format.open_memmap(tmp_path / "game.npy", "w+", np.int8, (4097, 4096))
    with pytest.raises(ValueError, match="limit of 16,777,216"):
        jt.load_game(tmp_path / "game.npy")
    with zipfile.ZipFile(tmp_path / "game.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 2**21)
    monkeypatch.setattr("jteamfp.files.tables.workbook.MAX_UNPACKED", 2**20)
    with pytest.raises(ValueError, match="unpacks to 2.1 MB"):
        jt.load_game(tmp_path / "game.xlsx")


def test_a_garbled_team_name_is_pointed_out(tmp_path):
    jt.save_game(
        jt.TeamGame.from_potentials([[2]], {}, team_names=["xx"], agent_names=["a"]),
        path := tmp_path / "g.json",
    )
    path.write_bytes(path.read_text().replace("xx", "\u0141\u00f3d\u017a").encode("cp1250"))
    with pytest.warns(UserWarning, match="encoding="):
        jt.load_game(path)


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_command_says_what_it_read(tmp_path, capsys, command):
    (tmp_path / "game.csv").write_text(CLEAR[0][0])
    assert main([command, str(tmp_path / "game.csv")]) == 0
    said = (
        "read 'game.csv' as a row for each profile: 2 x 2 actions in 2 teams ('u', 'd'; 'l', 'r')\n"
    )
    assert capsys.readouterr().err == said


def test_a_mutated_table_gives_a_game_or_a_value_error(load):
    random, outcomes = np.random.default_rng(0), set()
    pieces = ["", *',;|"\t\n #[]()/-.=0a', "\n\n", ",,", "9" * 30, "\u00b2", "\u0663", "1/0", "\0"]
    layouts = [None] * 4 + ["matrix", "levels", "two-matrices", "long", "pairs"]
    for (text, *_), _ in itertools.product(CLEAR + IN_DOUBT, range(100)):
        for place in random.integers(len(text), size=random.integers(1, 4)):
            text = (
                text[:place]
                + random.choice(pieces)
                + text[place + random.choice([0, 1, 1, 5, 999]) :]
            )
        with warnings.catch_warnings(action="ignore"):
            try:
                outcomes.add(bool(load(text, layout=random.choice(layouts))))
            except ValueError as error:
                assert re.search(r"game\.dat.*[;:]", str(error)) and "\n" not in str(error), text
                outcomes.add(False)
    assert outcomes == {True, False}
