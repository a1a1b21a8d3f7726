"""The command line. Parsing imports no JAX, so that `--help` is instant."""

import importlib
import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Sequence

from jteamfp.cli import compilations
from jteamfp.cli.arguments import parser

# Control characters, Unicode's breaks of line and paragraph, and its marks that reorder text.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Bad input gives one line on standard error, and the exit status 2."""
    args, unknown = parser().parse_known_args(argv)
    args.argv = list(sys.argv[1:] if argv is None else argv)
    if unknown:
        _say(
            f"error: unrecognized arguments: {' '.join(unknown)}; see `jteamfp {args.command} --help`"
        )
        return 2
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal can't show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    log, handler = logging.getLogger("jteamfp"), logging.StreamHandler()
    handler.setFormatter(_OneLine())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    dask_log = logging.getLogger("distributed.client")
    dask_log.addFilter(_is_news)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            module = {"run": "run", "plot": "draw", "gpu": "gpu"}.get(args.command, "examine")
            with compilations.kept():  # before the command imports JAX
                command = getattr(
                    importlib.import_module(f"jteamfp.cli.{module}"), f"{args.command}_command"
                )
                return int(command(args) or 0)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory; lower --memory, or use a smaller game'}")
        return 2
    except KeyboardInterrupt:
        _say("stopped")
        return 130
    finally:
        log.removeHandler(handler)
        dask_log.removeFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """False for the tracebacks that Dask's client logs as it loses its scheduler, which the run says in one line."""
    import asyncio

    return not (
        record.exc_info and isinstance(record.exc_info[1], OSError | asyncio.CancelledError)
    )


def _say(message: str) -> None:
    print("jteamfp:", _one_line(message), file=sys.stderr)


def _one_line(message: str) -> str:
    """A message with its lines joined and other control characters escaped, since it may quote a user's file."""
    joined = re.sub(r"[ \n]+", " ", message).strip(" ")
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), joined)


class _OneLine(logging.Formatter):
    """Shows what is logged as safely as what is said."""

    def format(self, record: logging.LogRecord) -> str:
        return _one_line(record.getMessage())
