"""`jteamfp list`: the catalogue's games and their parameters."""

import argparse
import inspect

from jteamfp import catalog
from jteamfp.cli.output import show

_NAME_WIDTH = 22  # the longest name, and two spaces


def list_command(args: argparse.Namespace) -> None:
    """Print each game's name, the first line of its docstring, and its parameters' defaults."""
    for name in catalog.__all__:
        builder = getattr(catalog, name)
        summary = builder.__doc__.splitlines()[0]
        show(name.replace("_", "-").ljust(_NAME_WIDTH) + summary)
        parameters = inspect.signature(builder).parameters.values()
        defaults = [f"{parameter.name}={parameter.default}" for parameter in parameters]
        if defaults:
            show(" " * _NAME_WIDTH + "--param " + " ".join(defaults))
