"""The commands and their flags. Nothing here may import JAX."""

import argparse
from collections.abc import Callable
from typing import NamedTuple, NoReturn

from jteamfp import __version__
from jteamfp.cli import flags
from jteamfp.cli.output import one_line


class Command(NamedTuple):
    """One command of `jteamfp`.

    Attributes:
        purpose: its line in `--help`.
        function: where the function is that carries it out. That takes the parsed arguments, and
            returns the exit status, or None for 0.
        add_flags: adds the command's flags to its parser; None if it has no flags.
        examples: whole command lines, without the word `jteamfp`.
    """

    purpose: str
    function: str
    add_flags: Callable[[argparse.ArgumentParser], None] | None
    examples: list[str]


COMMANDS = {
    "list": Command(
        purpose="list the catalogue's games and their parameters",
        function="jteamfp.cli.listing:list_command",
        add_flags=None,
        examples=["list"],
    ),
    "run": Command(
        purpose="simulate learning, save the result, and say whether to trust it",
        function="jteamfp.cli.run:run_command",
        add_flags=flags.add_run_flags,
        examples=[
            "run airport --steps 1e5 --trials 10 --out run.nc --plot run.png",
            "run random-zero-sum --param teams=3 agents=3 --tau 0.05 0.1 0.2",
            "run duel.nfg --teams 0,1 2,3 --learner independent-team-fp --delta 0.2 0.5",
            "run airport --grid cost=0.1,0.2 --tau 0.1 0.2 --keep-checkpoint",
            "run random-markov --model free --steps 1e5",
            "run run.nc --keep-settings --steps 1e7 --out longer.nc",
        ],
    ),
    "plot": Command(
        purpose="draw a result",
        function="jteamfp.cli.draw:plot_command",
        add_flags=flags.add_plot_flags,
        examples=[
            "plot run.nc --limit",
            "plot run.nc --kind strategies --select tau=0.1 --out play.pdf",
        ],
    ),
    "diagnose": Command(
        purpose="print a saved run's settings, its verdict and the advice",
        function="jteamfp.cli.diagnose:diagnose_command",
        add_flags=flags.add_diagnose_flags,
        examples=["diagnose run.nc", "diagnose run.nc --tolerance 0.05"],
    ),
    "solve": Command(
        purpose="print a Team-Nash equilibrium, or the logit equilibrium",
        function="jteamfp.cli.solve:solve_command",
        add_flags=flags.add_solve_flags,
        examples=[
            "solve airport --param guards=2",
            "solve payoffs.csv --actions 2,2 2,3 --tau 0.1",
        ],
    ),
    "check": Command(
        purpose="say whether the paper's theorem covers a game; exit with 1 if it can't be run",
        function="jteamfp.cli.check:check_command",
        add_flags=flags.add_game_flags,
        examples=[
            "check duel.nfg --teams Ann,Bob Cy,Di",
            "check log.csv --columns row col payoff_row payoff_col",
        ],
    ),
    "gpu": Command(
        purpose="check your GPU's answers and speed against the CPU; exit with 1 on a wrong answer",
        function="jteamfp.cli.gpu:gpu_command",
        add_flags=flags.add_gpu_flags,
        examples=["gpu", "gpu --widths 1e3 1e4 1e5 --seconds 2"],
    ),
}


class _Parser(argparse.ArgumentParser):
    """A parser that reports a mistake in one line, without the whole usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"jteamfp: error: {one_line(message)}; see `{self.prog} --help`\n")


def parser() -> argparse.ArgumentParser:
    """Return the parser of `jteamfp`."""
    first_examples = [command.examples[0] for command in COMMANDS.values()]
    root = _Parser(
        prog="jteamfp",
        description="Team-Fictitious Play in games between teams.",
        epilog=_epilog(first_examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    root.add_argument("--version", action="version", version=f"jteamfp {__version__}")
    subparsers = root.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            help=command.purpose,
            description=command.purpose,
            epilog=_epilog(command.examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if command.add_flags is not None:
            command.add_flags(subparser)
    return root


def _epilog(examples: list[str]) -> str:
    lines = [f"  jteamfp {example}\n" for example in examples]
    return "examples:\n" + "".join(lines)
