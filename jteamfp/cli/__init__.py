"""The command line. Parsing imports no JAX, so that `--help` is instant.

`arguments.py` declares the commands and their flags, and each command has a module of its own.
"""

import argparse
import contextlib
import io
import logging
import os
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Sequence

from jteamfp.cli import compilations
from jteamfp.cli.arguments import COMMANDS, parser
from jteamfp.cli.output import one_line, say

_BROKEN_PIPE = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # what a shell reports for a program that Ctrl-C ended


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status.

    Bad input gives one line on standard error, and the status 2.
    """
    if argv is None:
        argv = sys.argv[1:]
    args, unknown = parser().parse_known_args(argv)
    args.argv = list(argv)
    if unknown:
        words = " ".join(unknown)
        say(f"error: unrecognized arguments: {words}; see `jteamfp {args.command} --help`")
        return _BAD_INPUT
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal can't show is no error.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _carry_out(args)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python must not fail again as it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ValueError, OSError, MemoryError) as error:
        cause = str(error) or "out of memory; lower --memory, or use a smaller game"
        say(f"error: {cause}")
        return _BAD_INPUT
    except KeyboardInterrupt:
        say("stopped")
        return _INTERRUPTED


def _carry_out(args: argparse.Namespace) -> int:
    """Import the command and call it. The cache's folder must be chosen before JAX is imported."""
    with _logs_shown(), _warnings_shown(), compilations.kept():
        command = pkgutil.resolve_name(COMMANDS[args.command].function)
        return command(args) or 0


@contextlib.contextmanager
def _warnings_shown() -> Iterator[None]:
    """Show each warning as one line, without the place in our code that raised it."""

    def show_warning(message: Warning | str, *place: object, **options: object) -> None:
        say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        yield


@contextlib.contextmanager
def _logs_shown() -> Iterator[None]:
    """Show what the package logs on standard error, and hide what Dask logs twice."""
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLineFormatter())
    our_log = logging.getLogger("jteamfp")
    our_log.addHandler(handler)
    our_log.setLevel(logging.INFO)
    dask_log = logging.getLogger("distributed.client")
    dask_log.addFilter(_is_news)
    try:
        yield
    finally:
        our_log.removeHandler(handler)
        dask_log.removeFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """Return False for the tracebacks that Dask's client logs as it loses its scheduler.

    The run reports that loss itself, in one line.
    """
    import asyncio

    if not record.exc_info:
        return True
    _, error, _ = record.exc_info
    return not isinstance(error, OSError | asyncio.CancelledError)


class _OneLineFormatter(logging.Formatter):
    """Shows what is logged as safely as what is said."""

    def format(self, record: logging.LogRecord) -> str:
        return one_line(record.getMessage())
