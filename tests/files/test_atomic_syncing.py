"""A written file survives a loss of power."""

import os
import stat

from jteamfp.files.atomic import replacing


def test_the_folder_is_synced_after_the_file_is_in_place(tmp_path, monkeypatch):
    path = tmp_path / "new"
    syncs = []

    def note_sync(descriptor):
        is_folder = stat.S_ISDIR(os.fstat(descriptor).st_mode)
        syncs.append({"folder": is_folder, "in place": path.exists()})

    monkeypatch.setattr(os, "fsync", note_sync)
    with replacing(path) as file:
        file.write(b"whole")
    assert syncs == [{"folder": False, "in place": False}, {"folder": True, "in place": True}]
