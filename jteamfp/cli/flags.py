"""The flags of each command. Nothing here may import JAX."""

import argparse

from jteamfp.cli.rule_flags import field_flags
from jteamfp.cli.values import count
from jteamfp.rules import RULES, WRAPPERS


class _StoreAndNote(argparse.Action):
    """Stores a flag's value, and notes in `args.given` that the user gave it.

    That tells a value from an equal default, which must not override `--keep-settings`.
    """

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        setattr(namespace, self.dest, values)
        namespace.given = namespace.given | {self.dest}


def add_game_flags(command: argparse.ArgumentParser) -> None:
    """Add GAME, and the flags that say how to build or read it."""
    command.add_argument(
        "game",
        metavar="GAME",
        help="a name from `jteamfp list`; a table, such as a .csv or .xlsx file; a .nfg, .json or "
        ".nc file; or a .py file, which is run, and must define `game`",
    )
    group = command.add_argument_group("the game")
    group.add_argument(
        "--param",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="parameters of a catalogue game, or of a .py file's builder",
    )
    group.add_argument(
        "--teams",
        nargs="+",
        metavar="A,B",
        help=".nfg or a long table: each team's players, by name or number from 0; "
        "or one JSON list",
    )
    group.add_argument(
        "--actions",
        nargs="+",
        metavar="N,N",
        help="table: the action counts of the row agents, then the column agents",
    )
    group.add_argument(
        "--layout",
        choices=["matrix", "levels", "two-matrices", "long", "pairs"],
        help="table: how to read it, where that is in doubt",
    )
    group.add_argument(
        "--sheet",
        metavar="NAME",
        help=".xlsx: the sheet, by name or number from 0; .mat: the variable, or two as A,B",
    )
    group.add_argument(
        "--labels",
        choices=["none", "rows", "columns", "both"],
        help="table: which sides have labels",
    )
    group.add_argument(
        "--delimiter", metavar="CHAR", help="table: the mark between cells, or `tab`"
    )
    group.add_argument(
        "--decimal", choices=[".", ","], metavar="CHAR", help="table: the decimal mark, . or ,"
    )
    group.add_argument(
        "--encoding", help="the code page of a file that is neither Unicode nor Windows-1252"
    )
    group.add_argument(
        "--columns",
        nargs="+",
        metavar="HEADING",
        help="a long table: the columns to use, first the players' actions and then the payoffs",
    )


def add_run_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of `jteamfp run`."""
    command.set_defaults(given=frozenset())
    add_game_flags(command)
    _add_learner_flags(command)
    _add_trial_flags(command)
    _add_sweep_flags(command)


def _add_learner_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the learner (several values for a flag make a grid)")
    group.add_argument(
        "--learner",
        action=_StoreAndNote,
        default="team-fp",
        metavar="RULE",
        help=f"{', '.join(RULES)}; or one for each team, joined by commas (default: team-fp)",
    )
    for flag in field_flags():
        group.add_argument(
            flag.name,
            nargs="+",
            action="extend",
            type=flag.read,
            metavar=flag.metavar,
            help=flag.help,
        )
    group.add_argument(
        "--cool-from",
        type=float,
        metavar="TAU",
        help="start at this temperature, and cool to --tau, as TAU * (1 + k/100)^-0.35",
    )
    group.add_argument(
        "--strategy",
        type=float,
        nargs="+",
        metavar="P",
        help="stationary: its one joint strategy (default: uniform)",
    )
    group.add_argument(
        "--model",
        choices=list(WRAPPERS),
        help="a Markov game: learn with or without its model (default: based)",
    )


def _add_trial_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("the run")
    group.add_argument(
        "--keep-settings",
        action="store_true",
        help="if GAME is a result: take its learners, grid, steps, trials, seed, start and record "
        "too, except where a flag is given",
    )
    group.add_argument(
        "--steps",
        action=_StoreAndNote,
        type=count,
        default=10**6,
        help="steps, or episodes, in a trial (default: 1e6)",
    )
    group.add_argument(
        "--trials",
        action=_StoreAndNote,
        type=count,
        default=10,
        help="trials for each grid point (default: 10)",
    )
    group.add_argument(
        "--seed",
        action=_StoreAndNote,
        type=count,
        default=0,
        help="the seed of the random draws (default: 0)",
    )
    group.add_argument(
        "--start",
        nargs="+",
        type=count,
        metavar="ACTION",
        help="each team's first joint action (default: random)",
    )
    group.add_argument(
        "--record",
        type=count,
        metavar="N",
        help="how many steps to record, evenly on a log scale (default: ten for each power of ten)",
    )
    group.add_argument(
        "--record-actions", action="store_true", help="also record every step's actions"
    )
    group.add_argument(
        "--grid",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=V,V",
        help="parameters to sweep, of a catalogue game or of a .py file's builder",
    )
    group.add_argument(
        "--out", default="run.nc", metavar="FILE", help="the result, as netCDF (default: run.nc)"
    )
    group.add_argument("--plot", metavar="FILE", help="also draw the gap, as .png, .pdf or .svg")
    group.add_argument(
        "--no-verdict",
        action="store_true",
        help="skip the verdict and the predicted limit, also in --plot",
    )


def _add_sweep_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("large sweeps")
    group.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="the file in which progress is saved during the run (default: OUT.ckpt)",
    )
    group.add_argument(
        "--checkpoint-every",
        type=float,
        default=60.0,
        metavar="SECONDS",
        help="the time between saves (default: 60)",
    )
    group.add_argument(
        "--keep-checkpoint",
        action="store_true",
        help="keep that file, so that a run with more --steps or --trials can go on from it",
    )
    group.add_argument("--no-checkpoint", action="store_true", help="save no progress")
    group.add_argument(
        "--device",
        choices=["auto", "cpu", "gpu"],
        default="auto",
        help="auto takes a GPU for a sweep that is wide enough (default: auto)",
    )
    group.add_argument(
        "--memory",
        type=count,
        metavar="BYTES",
        help="the budget for working memory (default: 1e9, or half a GPU's)",
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler"
    )
    group.add_argument(
        "--max-tasks",
        type=count,
        default=64,
        metavar="N",
        help="the most tasks in flight there (default: 64)",
    )


def add_plot_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of `jteamfp plot`."""
    command.add_argument("result", metavar="RESULT", help="a file that `jteamfp run` wrote")
    command.add_argument(
        "--kind",
        choices=["gap", "strategies", "heatmap", "network", "loads", "occupancy", "beliefs"],
        default="gap",
        help="(default: gap)",
    )
    command.add_argument(
        "--limit",
        action="store_true",
        help="gap: mark the predicted limit; heatmap: draw it instead",
    )
    command.add_argument(
        "--select",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="keep one value of a dimension",
    )
    command.add_argument("--team", help="draw this team alone, by name or number from 0")
    command.add_argument(
        "--out", metavar="FILE", help="a .png, .pdf or .svg (default: RESULT, ending in .png)"
    )


def add_diagnose_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of `jteamfp diagnose`."""
    command.add_argument("result", metavar="RESULT", help="a file that `jteamfp run` wrote")
    command.add_argument(
        "--tolerance",
        type=float,
        default=0.02,
        help="how near to its limit, in L1, a team's play has converged (default: 0.02)",
    )


def add_solve_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of `jteamfp solve`."""
    add_game_flags(command)
    command.add_argument("--tau", type=float, help="find the logit equilibrium at this temperature")


def add_gpu_flags(command: argparse.ArgumentParser) -> None:
    """Add the flags of `jteamfp gpu`."""
    command.add_argument(
        "--widths",
        nargs="+",
        type=count,
        default=[16, 128, 1024, 8192, 65536],
        metavar="TRIALS",
        help="the numbers of trials to time (default: 16 128 1024 8192 65536)",
    )
    command.add_argument(
        "--seconds", type=float, default=0.5, help="the least length of a timed run (default: 0.5)"
    )
