"""Running the game of a result, with and without `--keep-settings`."""

import re

import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.cli.arguments import parser
from jteamfp.cli.settings import settings_of
from jteamfp.files.result import save_result
from tests import examples
from tests.support.commands import SMALL, STORED


def saved(game=None, learner=None, **options):
    """Save a short run as old.nc, and return it."""
    game = game or examples.small()
    learner = learner or jt.TeamFP(tau=0.3)
    ds = jt.simulate(game, learner, steps=1000, trials=2, **options)
    save_result(ds, "old.nc")
    return ds


def kept_settings(flags):
    """Return what `jteamfp run old.nc --keep-settings` would run with these flags beside it."""
    return settings_of(parser().parse_args(["run", "old.nc", "--keep-settings", *flags.split()]))


def test_a_result_gives_only_its_game_and_the_note_says_how_to_keep_the_rest(command):
    command(f"{SMALL} --tau 0.3 --seed 4 --start 1 2 --record 5 --out old.nc --no-verdict")
    note = command("run old.nc --steps 1e3 --trials 2 --no-verdict").err
    assert "taking only the game from old.nc" in note
    assert "2 trials of 1,000 steps; learner: TeamFP(tau=0.3); seed: 4" in note
    assert jt.recipe("run.nc")["learner"] == [jt.TeamFP(tau=0.1)] * 2

    (flag,) = re.findall(r"add (--[\w-]+)", note)
    said = command(f"run old.nc {flag} --no-verdict")
    assert said.err == ""
    assert xr.load_dataset("run.nc").identical(xr.load_dataset("old.nc"))


def test_what_only_python_can_set_is_kept_too(command):
    old = saved(
        learner=[jt.TeamFP(tau=0.3), jt.TeamFP(tau=0.2)],
        grid={"1.tau": [0.2, 0.4]},
        start=jt.Start(beliefs=examples.random_strategies(examples.small())),
        record=[0, 10, 500],
    )
    said = command("run old.nc --keep-settings --no-verdict").out
    assert "1.tau 0.4: gap at step 500: " in said
    assert xr.load_dataset("run.nc").equals(old)


def test_a_result_of_several_games_runs_only_with_its_settings(command, refusal):
    old = saved(game=[examples.small(0), examples.small(1)])
    assert "holds 2 games; add --keep-settings" in refusal("run old.nc")
    command("run old.nc --keep-settings --no-verdict")
    assert xr.load_dataset("run.nc").equals(old)


def test_a_grid_over_the_game_is_kept(command):
    command(f"{SMALL} --grid scale=1,2 --no-verdict --out old.nc")
    command("run old.nc --keep-settings --no-verdict")
    assert xr.load_dataset("run.nc").equals(xr.load_dataset("old.nc"))


def test_a_flag_overrides_though_it_gives_the_default(command):
    saved(seed=4, start=jt.Start(actions=[1, 2]))
    settings = kept_settings("--seed 0 --trials=10 --steps 1e6 --tau 0.1 --start 3 3")
    assert (settings.seed, settings.trials, settings.steps) == (0, 10, 10**6)
    assert settings.learners == [jt.TeamFP(tau=0.1)] * 2
    assert settings.start.actions == [3, 3]


def test_a_fields_flag_replaces_the_grid_over_it(command):
    saved(grid={"0.tau": [0.1, 0.2], "1.tau": [0.2, 0.4]})
    assert kept_settings("").grid == {"0.tau": [0.1, 0.2], "1.tau": [0.2, 0.4]}
    assert kept_settings("--tau 0.5").grid == {}
    assert kept_settings("--tau 0.5 0.6").grid == {"tau": [0.5, 0.6]}
    cooled = kept_settings("--cool-from 1").grid
    assert cooled == {"0.tau.floor": [0.1, 0.2], "1.tau.floor": [0.2, 0.4]}


def test_another_learner_keeps_the_fields_that_it_has(command, capsys):
    saved(grid={"groups": [1, 2]})
    settings = kept_settings("--learner smooth-fp,regret-matching")
    assert settings.learners == [jt.SmoothFP(tau=0.3), jt.RegretMatching()]
    assert settings.grid == {}
    assert "leaving out the grid over groups" in capsys.readouterr().err


def test_cooling_ends_at_the_kept_tau(command):
    saved()
    cooling = jt.Decay(start=2, scale=100, power=0.35, floor=0.3)
    assert kept_settings("--cool-from 2").learners == [jt.TeamFP(tau=cooling)] * 2


def test_a_markov_games_wrapper_is_kept_or_changed(command):
    saved(examples.markov(), jt.ModelFree(jt.TeamFP(tau=0.3)))
    assert kept_settings("--tau 0.2").learners[0] == jt.ModelFree(jt.TeamFP(tau=0.2))
    assert kept_settings("--model based").learners[0] == jt.ModelBased(jt.TeamFP(tau=0.3))


@pytest.mark.parametrize(
    ("record", "flags", "expected"),
    [
        (None, "--steps 5000", None),
        (5, "--steps 5000", 5),
        ([0, 10, 500], "--steps 5000", [0, 10, 500, 5000]),
        ([0, 10, 500], "--steps 100", [0, 10, 100]),
        ([0, 10, 500], "--record 7", 7),
    ],
)
def test_the_record_follows_the_steps(command, record, flags, expected):
    saved(record=record)
    assert kept_settings(flags).record.steps == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--param agents=3", "--param can't change"),
        ("--teams 0 1", "--teams can't change"),
        ("--delta 0.5", "--delta means nothing to team-fp"),
        ("--steps 0", "steps must be"),
        ("--out old.nc", "must be different files"),
    ],
)
def test_a_flag_that_does_not_fit_is_refused(refusal, flags, message):
    saved()
    assert message in refusal(f"run old.nc --keep-settings {flags}")


def test_a_schedule_that_was_a_function_cannot_be_kept(refusal):
    error = refusal(f"run {STORED}/v1/schedule.nc --keep-settings")
    assert "can't keep the learners" in error
