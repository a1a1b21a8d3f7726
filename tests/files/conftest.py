"""What the tests of files share."""

import functools

import pytest

from tests.support.game_files import load_text


@pytest.fixture
def load(tmp_path):
    """A function from a file's content, its name and any options to its game."""
    return functools.partial(load_text, tmp_path)
