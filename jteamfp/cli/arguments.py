"""The commands and their flags."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from jteamfp import __version__
from jteamfp.rules import RULES, WRAPPERS

_EXAMPLES = {
    "list": ["list"],
    "run": [
        "run airport --steps 1e5 --trials 10 --out run.nc --plot run.png",
        "run random-zero-sum --param teams=3 agents=3 --tau 0.05 0.1 0.2",
        "run duel.nfg --teams 0,1 2,3 --learner independent-team-fp --delta 0.2 0.5",
        "run airport --grid cost=0.1,0.2 --tau 0.1 0.2 --keep-checkpoint",
        "run random-markov --model free --steps 1e5",
    ],
    "plot": [
        "plot run.nc --limit",
        "plot run.nc --kind strategies --select tau=0.1 --out play.pdf",
    ],
    "solve": ["solve airport --param guards=2", "solve payoffs.csv --actions 2,2 2,3 --tau 0.1"],
    "check": ["check duel.nfg --teams Ann,Bob Cy,Di"],
    "gpu": ["gpu", "gpu --widths 1e3 1e4 1e5 --seconds 2"],
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"jteamfp: error: {' '.join(message.split())}; see `{self.prog} --help`\n")


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    try:
        if text.lstrip("-").isdecimal() or float(text).is_integer():
            return int(text) if text.lstrip("-").isdecimal() else int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is no whole number, such as 1000 or 1e6")


# The rules' fields that have a flag. A rule takes those that it has.
FIELDS: dict[str, tuple[Callable[[str], float], str, str]] = {
    "tau": (float, "TAU", "the temperature (default: 0.1)"),
    "delta": (float, "DELTA", "independent-team-fp: the chance to revise (default: 0.2)"),
    "rate": (
        float,
        "RATE",
        "multiplicative-weights, q-learning: the learning rate (default: 0.05, 0.01)",
    ),
    "groups": (count, "SIZE", "team-fp: agents revise in groups of this size"),
    "step_size": (float, "ALPHA", "a constant step size for beliefs (default: 1/(k+1))"),
    "optimism": (
        float,
        "WEIGHT",
        "multiplicative-weights: the extra weight of the last step (default: 0)",
    ),
}


def _options(examples: list[str]) -> dict[str, Any]:
    epilog = "examples:\n" + "".join(f"  jteamfp {example}\n" for example in examples)
    return {
        "epilog": epilog,
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,
    }


def _add_game(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "game",
        metavar="GAME",
        help="a name from `jteamfp list`, or a .nfg, .csv, .tsv, .json or .nc file",
    )
    add = command.add_argument_group("the game").add_argument
    add(
        "--param",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="parameters of a catalogue game",
    )
    add(
        "--teams",
        nargs="+",
        metavar="A,B",
        help=".nfg or a long table: each team's players, by name or number from 0; or one JSON list",
    )
    add(
        "--actions",
        nargs="+",
        metavar="N,N",
        help="table: the action counts of the row agents, then the column agents",
    )
    layouts = ["matrix", "levels", "two-matrices", "long", "pairs"]
    add("--layout", choices=layouts, help="table: how to read it, where that is in doubt")
    add(
        "--sheet",
        metavar="NAME",
        help=".xlsx: the sheet, by name or number from 0; .mat: the variable, or two as A,B",
    )
    add("--labels", choices=["none", "rows", "columns", "both"], help="table: which have labels")
    add("--delimiter", metavar="CHAR", help="table: the mark between cells, or `tab`")
    add("--decimal", choices=[".", ","], metavar="CHAR", help="table: the decimal mark, . or ,")
    add("--encoding", help="of a file that is neither Unicode nor Windows-1252")


def _add_run(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "the learner (several values for a flag make a grid)"
    ).add_argument
    add(
        "--learner",
        default="team-fp",
        metavar="RULE",
        help=f"{', '.join(RULES)}; or one a team, joined by commas (default: team-fp)",
    )
    for field, (kind, metavar, purpose) in FIELDS.items():
        add(
            f"--{field.replace('_', '-')}",
            nargs="+",
            action="extend",
            type=kind,
            metavar=metavar,
            help=purpose,
        )
    add(
        "--cool-from",
        type=float,
        metavar="TAU",
        help="cool from here down to --tau, as TAU * (1 + k/100)^-0.35",
    )
    add(
        "--strategy",
        type=float,
        nargs="+",
        metavar="P",
        help="stationary: its one joint strategy (default: uniform)",
    )
    add(
        "--model",
        choices=list(WRAPPERS),
        help="a Markov game: learn with or without its model (default: based)",
    )
    add = command.add_argument_group("the run").add_argument
    add("--steps", type=count, default=10**6, help="steps, or episodes, in a trial (default: 1e6)")
    add("--trials", type=count, default=10, help="trials for each grid point (default: 10)")
    add("--seed", type=count, default=0, help="(default: 0)")
    add(
        "--start",
        nargs="+",
        type=count,
        metavar="ACTION",
        help="each team's first joint action (default: random)",
    )
    add(
        "--record",
        type=count,
        metavar="N",
        help="how many steps to record, log-spaced (default: ten a decade)",
    )
    add("--record-actions", action="store_true", help="also record every step's actions")
    add(
        "--grid",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=V,V",
        help="a catalogue game's parameters to sweep",
    )
    add("--out", default="run.nc", metavar="FILE", help="the result, as netCDF (default: run.nc)")
    add("--plot", metavar="FILE", help="also draw the gap, as .png, .pdf or .svg")
    add(
        "--no-verdict",
        action="store_true",
        help="skip the verdict and the predicted limit, also in --plot",
    )
    add = command.add_argument_group("large sweeps").add_argument
    add(
        "--checkpoint",
        metavar="FILE",
        help="where progress is saved until the result is (default: OUT.ckpt)",
    )
    add("--checkpoint-every", type=float, default=60.0, metavar="SECONDS", help="(default: 60)")
    add(
        "--keep-checkpoint",
        action="store_true",
        help="keep it, so that more --steps or --trials go on from it",
    )
    add("--no-checkpoint", action="store_true", help="save no progress")
    add(
        "--device",
        choices=["auto", "cpu", "gpu"],
        default="auto",
        help="auto takes a GPU for a sweep that is wide enough (default: auto)",
    )
    add(
        "--memory",
        type=count,
        metavar="BYTES",
        help="the budget for working memory (default: 1e9, or half a GPU's)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    add(
        "--max-tasks",
        type=count,
        default=64,
        metavar="N",
        help="the most tasks in flight there (default: 64)",
    )


def parser() -> argparse.ArgumentParser:
    """The parser of `jteamfp`."""
    firsts = [examples[0] for examples in _EXAMPLES.values()]
    root = _Parser(
        prog="jteamfp",
        description="Team-Fictitious Play in games between teams.",
        **_options(firsts),
    )
    root.add_argument("--version", action="version", version=f"jteamfp {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, **_options(_EXAMPLES[name])
        )

    command("list", "list the catalogue's games and their parameters")
    run = command("run", "simulate learning, save the result, and say whether to trust it")
    _add_game(run)
    _add_run(run)
    add = command("plot", "draw a result").add_argument
    add("result", metavar="RESULT", help="a file that `jteamfp run` wrote")
    add(
        "--kind",
        choices=["gap", "strategies", "heatmap", "network"],
        default="gap",
        help="(default: gap)",
    )
    add(
        "--limit",
        action="store_true",
        help="gap: mark the predicted limit; heatmap: draw it instead",
    )
    add(
        "--select",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="keep one value of a dimension",
    )
    add("--team", help="draw this team alone, by name or number from 0")
    add("--out", metavar="FILE", help="a .png, .pdf or .svg (default: RESULT, ending in .png)")
    solve = command("solve", "print a Team-Nash equilibrium, or the logit equilibrium")
    _add_game(solve)
    solve.add_argument("--tau", type=float, help="find the logit equilibrium at this temperature")
    _add_game(
        command(
            "check", "say whether the paper's theorem covers a game; exit with 1 if it can't be run"
        )
    )
    add = command(
        "gpu", "check your GPU's answers and speed against the CPU; exit with 1 on a wrong answer"
    ).add_argument
    add(
        "--widths",
        nargs="+",
        type=count,
        default=[16, 128, 1024, 8192, 65536],
        metavar="TRIALS",
        help="the numbers of trials to time (default: 16 128 1024 8192 65536)",
    )
    add("--seconds", type=float, default=0.5, help="the least length of a timed run (default: 0.5)")
    return root
