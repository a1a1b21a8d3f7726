"""`jteamfp list`."""


def test_the_list_has_names_and_parameters(command):
    listed = command("list").out
    assert "coordination-trap" in listed
    assert "guards=1" in listed
