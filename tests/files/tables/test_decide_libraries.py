"""What pandas, NumPy and SciPy write reads back, in every layout."""

import numpy as np
import pandas as pd
import pytest
import scipy.io

import jteamfp as jt
from tests import paper

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TEAMS = [["ann", "bob"], ["cy", "di"]]


class Sample:
    """Two random tables between two teams of two, and the ways in which libraries hold them."""

    def __init__(self, seed, folder):
        random = np.random.default_rng(seed)
        self.seed = seed
        self.folder = folder
        self.delimiter = ",;\t"[seed % 3]
        self.counts = [random.integers(2, 4, 2).tolist() for _ in TEAMS]
        self.action_names = []
        indexes = []
        for agents, counts in zip(TEAMS, self.counts):
            names = [numbered(agent, count) for agent, count in zip(agents, counts)]
            self.action_names += names
            indexes.append(pd.MultiIndex.from_product(names, names=agents))
        rows, columns = indexes
        decimals = seed % 3 * 3 + 1
        self.first, self.second = random.normal(size=(2, len(rows), len(columns))).round(decimals)
        self.with_levels = pd.DataFrame(self.first, rows, columns)
        self.plain = pd.DataFrame(self.first, rows.map("".join), columns.map("".join))

    def long(self):
        records = []
        for i, row in enumerate(self.with_levels.index):
            for j, column in enumerate(self.with_levels.columns):
                records.append((*row, *column, self.first[i, j], self.second[i, j]))
        return pd.DataFrame(records, columns=[*TEAMS[0], *TEAMS[1], "u1", "u2"])

    def check(self, name, second, **options):
        """Check that a file holds the first table and `second`, and return its game."""
        game = jt.load_game(self.folder / name, **options)
        found = paper.whole_potentials(game)
        np.testing.assert_allclose(found, [self.first, second], atol=1e-12, err_msg=name)
        return game

    def check_names(self, game):
        assert game.agent_names == ("ann", "bob", "cy", "di")
        assert game.action_names == tuple(self.action_names)


def numbered(agent, count):
    return tuple(f"{agent}{action}" for action in range(count))


@pytest.fixture(params=range(12))
def sample(request, tmp_path):
    return Sample(request.param, tmp_path)


def test_a_matrix(sample, tmp_path):
    frame = sample.plain
    frame.to_csv(tmp_path / "plain.csv", sep=sample.delimiter)
    pd.DataFrame(sample.first).to_csv(tmp_path / "numbered.csv", sep=sample.delimiter)
    frame.to_excel(tmp_path / "plain.xlsx", startrow=sample.seed % 3, startcol=sample.seed % 2)
    np.savetxt(tmp_path / "plain.dat", sample.first, header="a game, 2026")
    np.save(tmp_path / "one.npy", sample.first)
    rule = ["---"] * (len(frame.columns) + 1)
    with open(tmp_path / "plain.md", "w") as file:
        for row in [["", *frame.columns], rule, *frame.itertuples()]:
            print("|", " | ".join(map(str, row)), "|", file=file)

    for name in ["plain.csv", "numbered.csv", "plain.xlsx", "plain.dat", "one.npy", "plain.md"]:
        sample.check(name, -sample.first)


def test_a_level_of_labels_for_each_agent(sample, tmp_path):
    sample.with_levels.to_csv(tmp_path / "levels.csv", sep=sample.delimiter)
    sample.with_levels.to_excel(tmp_path / "levels.xlsx")
    for name in ["levels.csv", "levels.xlsx"]:
        sample.check_names(sample.check(name, -sample.first))

    columns = sample.plain.columns
    sample.with_levels.set_axis(columns, axis=1).to_excel(tmp_path / "rows.xlsx")
    sample.check("rows.xlsx", -sample.first, actions=[sample.counts[0], [len(columns)]])


def test_a_row_for_each_profile(sample, tmp_path):
    frame = sample.long()
    frame.to_csv(tmp_path / "long.csv", sep=sample.delimiter, index=bool(sample.seed % 2))
    frame.set_index(TEAMS[0] + TEAMS[1]).to_excel(tmp_path / "long.xlsx")
    for name in ["long.csv", "long.xlsx"]:
        sample.check_names(sample.check(name, sample.second, teams=TEAMS))


def test_two_matrices(sample, tmp_path):
    tables = [sample.first, sample.second]
    with open(tmp_path / "blocks.txt", "w") as file:
        print(*sample.first.shape, file=file)
        for table in tables:
            np.savetxt(file, table, header="seed, 1", footer=" ")
            print(file=file)
    np.save(tmp_path / "first.npy", tables)
    np.save(tmp_path / "last.npy", np.stack(tables, axis=-1))
    variables = {"A": sample.first, "B": sample.second, "n": 3, "note": "text"}
    scipy.io.savemat(tmp_path / "two.mat", variables)

    for name in ["blocks.txt", "first.npy", "last.npy", "two.mat"]:
        sample.check(name, sample.second)
