"""The flags for the rules' fields, derived from the table of rules. Nothing here may import JAX."""

from collections.abc import Callable
from typing import NamedTuple

from jteamfp.cli.values import count
from jteamfp.rules import RULES, Field

# The order of the flags in `--help`, and so of a grid's dimensions. Any other field follows these.
_FIRST_FIELDS = ("tau", "delta", "rate", "groups", "step_size", "optimism")


class FieldFlag(NamedTuple):
    """The flag that sets one field in every rule that has it.

    Attributes:
        field: the field's name, such as "step_size".
        name: the flag's, such as "--step-size".
        read: turns one word of the command line into a value.
        metavar: what `--help` calls the value.
        help: the flag's line in `--help`.
    """

    field: str
    name: str
    read: Callable[[str], float]
    metavar: str
    help: str


def field_flags() -> list[FieldFlag]:
    """Return one flag for each name that a field of a registered rule has."""
    fields_by_name: dict[str, dict[str, Field]] = {name: {} for name in _FIRST_FIELDS}
    for rule, entry in RULES.items():
        for field in entry.fields:
            fields_by_name.setdefault(field.name, {})[rule] = field
    return [_flag(by_rule) for by_rule in fields_by_name.values() if by_rule]


def flag_name(field: str) -> str:
    """Return the flag that sets a field."""
    return "--" + field.replace("_", "-")


def _flag(by_rule: dict[str, Field]) -> FieldFlag:
    """Return the flag for the fields of one name, given by the name of their rule."""
    fields = list(by_rule.values())
    first = fields[0]
    read: Callable[[str], float] = float
    if all(field.is_whole for field in fields):
        read = count
    metavar = first.metavar or first.name.upper()
    return FieldFlag(first.name, flag_name(first.name), read, metavar, _help(by_rule))


def _help(by_rule: dict[str, Field]) -> str:
    """Return what a field means to each rule. Rules that agree on it are named together."""
    rules_by_field: dict[Field, list[str]] = {}
    for rule, field in by_rule.items():
        rules_by_field.setdefault(field, []).append(rule)
    meanings = []
    for field, rules in rules_by_field.items():
        meaning = f"{', '.join(rules)}: {field.help}"
        if field.default:
            meaning += f" (default: {field.default})"
        meanings.append(meaning)
    return "; ".join(meanings).replace("%", "%%")  # argparse formats its help with %
