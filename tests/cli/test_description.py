"""What the command says of a run's settings."""

from tests.support.commands import SMALL


def settings_printed(command, flags):
    """Return the lines between a run's first line and the one that names its file."""
    lines = command(f"{SMALL} --no-verdict {flags}").out.splitlines()
    return [line.strip() for line in lines[1 : lines.index("wrote run.nc")]]


def test_defaults_are_printed_too(command):
    assert settings_printed(command, "") == ["learner: TeamFP(tau=0.1)", "seed: 0"]


def test_a_field_on_a_grid_shows_all_of_its_values(command):
    assert settings_printed(command, "--tau 0.1 0.3 --seed 4 --start 1 2") == [
        "learner: TeamFP(tau=<grid>)",
        "grid: tau = [0.1, 0.3]",
        "seed: 4",
        "start: the agents' actions [[0, 1], [1, 0]]",
    ]


def test_teams_that_differ_get_a_line_each(command):
    lines = settings_printed(command, "--learner team-fp,stationary --cool-from 1 --tau 0.1 0.2")
    assert lines[:3] == [
        "learner of team 0: TeamFP(tau=Decay(start=1, scale=100, power=0.35, floor=<grid>))",
        "learner of team 1: Stationary(strategy=[[0.5, 0.5], [0.5, 0.5]])",
        "grid: tau.floor = [0.1, 0.2]",
    ]
