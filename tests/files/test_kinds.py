"""A file that isn't read is named for what it is."""

import pytest


@pytest.mark.parametrize(
    ("text", "suffix", "message"),
    [
        ('EFG 2 R "tree" { "a" "b" }', "efg", "export it from Gambit"),
        ("x", "pkl", "pickle"),
        ("x", "xls", "save it as .xlsx"),
        ("x", "mat", "damaged"),
        ("PK\x03\x04", "xlsx", "save the sheet as CSV"),
    ],
)
def test_what_cant_be_read_is_named(load, text, suffix, message):
    with pytest.raises(ValueError, match=rf"game\.{suffix}.*{message}"):
        load(text, f"game.{suffix}")
