"""The airport's labelled values, and the memory that building it takes."""

import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from tests.catalog.peaks import peak_bytes

SHUFFLED = pd.Series({"gate 3": 4.0, "gate 1": 1.0, "gate 2": 2.0})


@pytest.mark.parametrize(
    "values",
    [
        SHUFFLED,
        xr.DataArray(SHUFFLED, dims="gate"),
        pd.Series([1.0, 2.0, 4.0]),
        pd.Series([1.0, 2.0, 4.0]).sort_values(ascending=False),
    ],
)
def test_values_go_by_their_labels(values):
    game = jt.catalog.airport(gates=3, intruders=1, values=values)
    when_the_chief_rests = game.potentials[0, 1][0]
    assert when_the_chief_rests.tolist() == [0, -1, -2, -4]


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        (SHUFFLED.rename({"gate 3": "north"}), "'north' is none of them"),
        (SHUFFLED.drop("gate 2"), "'gate 2' is missing"),
    ],
)
def test_labels_that_are_not_the_gates_are_refused(values, fault):
    with pytest.raises(ValueError, match=fault):
        jt.catalog.airport(gates=3, values=values)


def test_building_takes_a_few_tables_of_memory_however_many_intruders_there_are():
    game, peak = peak_bytes(jt.catalog.airport, gates=1, intruders=18)
    # Listing the joint actions, agent by agent, would take as much as 18 tables.
    assert peak < 12 * game.potentials[0, 1].nbytes
