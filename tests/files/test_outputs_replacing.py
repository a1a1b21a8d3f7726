"""An output may replace a file of its own kind."""

import pytest
from matplotlib.figure import Figure

from jteamfp.files.outputs import check_picture_path, check_result_path
from jteamfp.files.result import save_result
from tests.support.commands import STORED
from tests.support.names import oddly_named_result


def test_a_result_may_be_replaced_though_damaged(tmp_path):
    path = tmp_path / "saved.nc"
    save_result(oddly_named_result(), path)
    whole = path.read_bytes()
    first_half = whole[: len(whole) // 2]
    wrong_signature = b"\x88" + whole[1:]
    first_version = (STORED / "v1" / "dense.nc").read_bytes()
    for content in (whole, first_half, wrong_signature, b"", first_version):
        path.write_bytes(content)
        assert check_result_path(path) == path


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg", "jpg"])
def test_a_picture_may_be_replaced(suffix, tmp_path):
    path = tmp_path / f"old.{suffix}"
    Figure(figsize=(1, 1)).savefig(path)
    assert check_picture_path(path) == path
