"""Reading Gambit's strategic-game format, in its payoff and outcome versions.

A file lists its profiles with the first player's strategy varying fastest.
"""

import array
import math
from typing import NamedTuple

import numpy as np

from jteamfp.files.nfg_labels import exact_names
from jteamfp.files.nfg_tokens import Tokens
from jteamfp.files.players import Teams, game_of_players, group_players
from jteamfp.files.text import MAX_PAYOFFS, LineError
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import big

MAX_PLAYERS = 32


class _Strategies(NamedTuple):
    """How many strategies each player has, and their labels. A file may give no labels at all."""

    counts: list[int]
    labels: list[list[str]]


def read(text: str, teams: Teams | None) -> TeamGame:
    """Return the game in a file's text, with its players grouped into `teams`."""
    tokens = Tokens(text)
    players = _read_players(tokens)
    players_line = tokens.line()
    counts, labels = _read_strategies(tokens, len(players))
    if tokens.is_at_name():
        comment = tokens.name("the comment")
        players, *labels = exact_names([players, *labels], comment)
    try:
        groups = group_players(teams, players)
    except ValueError as error:
        raise LineError(players_line, str(error)) from None

    if tokens.next == "{":
        by_profile = _read_outcomes(tokens, len(players), math.prod(counts))
    else:
        by_profile = _read_payoffs(tokens, len(players), math.prod(counts))
    by_player = by_profile.reshape(*reversed(counts), len(players)).T

    names = [name or f"Player {place}" for place, name in enumerate(players, start=1)]
    if not labels:
        labels = [[""] * count for count in counts]
    action_names = [_numbered_where_blank(own) for own in labels]
    return game_of_players(list(by_player), groups, names, action_names)


def _numbered_where_blank(labels: list[str]) -> list[str]:
    return [label or str(place) for place, label in enumerate(labels, start=1)]


def _read_players(tokens: Tokens) -> list[str]:
    """Read the header up to the players' names, and return those."""
    tokens.need("NFG", "at the start of a strategic game (export an .efg as .nfg first)")
    tokens.need("1", "as the format's version, the only one that is known")
    if tokens.next not in ("R", "D"):
        raise tokens.expected("'R' or 'D'")
    tokens.take()
    tokens.name("the title")
    players = tokens.names("the players' names")
    if len(players) > MAX_PLAYERS:
        raise tokens.error(
            f"the game has {len(players):,} players, and the limit is {MAX_PLAYERS}; "
            "build a NetworkGame"
        )
    return players


def _read_strategies(tokens: Tokens, players: int) -> _Strategies:
    tokens.need("{", "before the players' strategies")
    has_labels = tokens.next == "{"
    counts: list[int] = []
    labels = []
    while tokens.next != "}" and len(counts) <= players:
        if has_labels:
            labels.append(tokens.names("the strategies' names"))
            counts.append(len(labels[-1]))
        else:
            counts.append(tokens.whole_number("a number of strategies", 1, MAX_PAYOFFS))
    if len(counts) > players:
        raise tokens.error(f"there are {players} players, but strategies for more")
    if len(counts) < players:
        raise tokens.error(f"there are {players} players, but strategies for {len(counts)}")
    payoffs = players * math.prod(counts)
    if payoffs > MAX_PAYOFFS:
        raise tokens.error(
            f"the header declares {big(payoffs)} payoffs, and the limit is {MAX_PAYOFFS:,}; "
            "use a smaller game"
        )
    tokens.take()
    return _Strategies(counts, labels)


def _read_payoffs(tokens: Tokens, players: int, profiles: int) -> np.ndarray:
    """Return `[profile, player]` from the version that simply lists the payoffs."""
    needed = players * profiles
    values = array.array("d")  # a quarter of the memory of a list of floats
    while tokens.next and len(values) < needed:
        values.append(tokens.payoff())
    _check_count(tokens, len(values), needed, "payoffs")
    return np.array(values).reshape(profiles, players)


def _read_outcomes(tokens: Tokens, players: int, profiles: int) -> np.ndarray:
    """Return `[profile, player]` from the version that lists outcomes, and then each profile's."""
    values = array.array("d", [0] * players)  # outcome 0 isn't listed, and pays nothing
    tokens.take()
    while not tokens.skip("}"):
        tokens.need("{", "before an outcome, or '}' after the last")
        tokens.name("the outcome's name")
        for player in range(players):
            if tokens.next == "}":
                cause = f"too few payoffs: this outcome has {player}, for {players} players"
                raise tokens.error(cause)
            values.append(tokens.payoff())
        tokens.need("}", f"after an outcome's {players} payoffs")
    outcomes = np.array(values).reshape(-1, players)

    last_outcome = len(outcomes) - 1
    chosen = array.array("q")
    while tokens.next and len(chosen) < profiles:
        chosen.append(tokens.whole_number("an outcome's number", 0, last_outcome))
    _check_count(tokens, len(chosen), profiles, "outcome numbers")
    return outcomes[np.array(chosen)]


def _check_count(tokens: Tokens, found: int, needed: int, what: str) -> None:
    """Refuse a file that ends before the last of `what`, or goes on after it."""
    if found < needed:
        raise tokens.error(
            f"too few {what}: the file ends after {found:,} of {needed:,}; it may be cut off"
        )
    if tokens.next:
        raise tokens.error(
            f"too many {what}: {tokens.next!r:.40} follows the {needed:,} that the header declares"
        )
