"""Gambit's strategic-game format, in its payoff and outcome versions."""

import array
import math
import re
from collections.abc import Sequence

import numpy as np

from jteamfp.files.nfg_labels import as_labels, exact_names, note_of
from jteamfp.files.text import MAX_PAYOFFS, LineError, exact, line_at, number
from jteamfp.forms.tables.game import TeamGame
from jteamfp.games.checks import big, check_size, is_sequence, whole_number
from jteamfp.games.teams import agents_by_team
from jteamfp.numerics.types import Unchecked

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[{},"]|[^\s{},"]+', re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\])')
_MAX_PLAYERS = 32


class _Reader:
    """The tokens of a file, with one of look-ahead; "" at the end."""

    def __init__(self, text: str) -> None:
        self.text, self._matches, self.token, self._position = text, _TOKEN.finditer(text), "", 0
        self.take()

    def take(self) -> str:
        taken, match = self.token, next(self._matches, None)
        self.token, self._position = (
            (match.group(), match.start()) if match else ("", self._position)
        )
        return taken

    def line(self) -> int:
        return line_at(self.text, self._position)

    def error(self, cause: str) -> LineError:
        return LineError(self.line(), cause)

    def expected(self, what: str) -> LineError:
        if self.token == '"':
            return self.error(
                'a quote is never closed; the file is cut off, or a name needs its quotes written as \\"'
            )
        return self.error(
            f"expected {what}, but "
            + (f"found {self.token!r:.40}" if self.token else "the file ends: it is cut off")
        )

    def skip(self, token: str) -> bool:
        return self.token == token and bool(self.take())

    def need(self, token: str, what: str) -> None:
        if not self.skip(token):
            raise self.expected(f"{token!r} {what}")

    def at_text(self) -> bool:
        return len(self.token) > 1 and self.token[0] == '"'

    def name(self, what: str) -> str:
        if not self.at_text():
            raise self.expected(f"{what} in double quotes")
        return _ESCAPE.sub(r"\1", self.take()[1:-1])

    def names(self, what: str) -> list[str]:
        self.need("{", f"before {what}")
        found = [self.name(what)]
        while not self.skip("}"):
            found.append(self.name(f"'}}', or more of {what}"))
        return found

    def payoff(self) -> float:
        try:
            value = number(self.token)
        except ValueError as error:
            raise self.error(str(error)) from None
        if value is None:
            raise self.expected("a payoff, as a number")
        self.take()
        return value

    def whole(self, what: str, least: int, most: int) -> int:
        digits = self.token.removeprefix("+")
        if not (digits.isascii() and digits.isdigit()):
            raise self.expected(what)
        if len(digits.lstrip("0")) > 12 or not least <= int(digits.lstrip("0") or 0) <= most:
            raise self.error(f"{what} must be from {least} to {most:,}, not {self.token:.40}")
        self.take()
        return int(digits.lstrip("0") or 0)


def read(text: str, teams: Unchecked) -> TeamGame:
    """The game in a file's text, with its players grouped into `teams`."""
    reader = _Reader(text)
    reader.need("NFG", "at the start of a strategic game (export an .efg as .nfg first)")
    reader.need("1", "as the format's version, the only one that is known")
    if not (reader.skip("R") or reader.skip("D")):
        raise reader.expected("'R' or 'D'")
    reader.name("the title")
    players = reader.names("the players' names")
    if len(players) > _MAX_PLAYERS:
        raise reader.error(
            f"the game has {len(players):,} players, and the limit is {_MAX_PLAYERS}; build a NetworkGame"
        )
    players_line = reader.line()
    counts, labels = _strategies(reader, len(players))
    if reader.at_text():
        players, *labels = exact_names([players, *labels], reader.name("the comment"))
    try:
        groups = group_players(teams, players)
    except ValueError as error:
        raise LineError(players_line, str(error)) from None
    rows = (_by_outcome if reader.token == "{" else _by_payoff)(
        reader, len(players), math.prod(counts)
    )
    order = [player for group in groups for player in group]
    table = rows.reshape(*counts[::-1], len(players)).T  # the first player varies fastest
    names = [name or f"Player {i + 1}" for i, name in enumerate(players)]
    return TeamGame.from_payoffs(
        [[counts[i] for i in group] for group in groups],
        [table[i].transpose(order) for i in order],
        team_names=[" & ".join(names[i] for i in group) for group in groups],
        agent_names=[names[i] for i in order],
        action_names=[
            [(labels[i][c] if labels else "") or str(c + 1) for c in range(counts[i])]
            for i in order
        ],
    )


def _strategies(reader: _Reader, players: int) -> tuple[list[int], list[list[str]]]:
    reader.need("{", "before the players' strategies")
    counts: list[int] = []
    labels, labelled = [], reader.token == "{"
    while reader.token != "}" and len(counts) <= players:
        if labelled:
            labels.append(reader.names("the strategies' names"))
        counts.append(
            len(labels[-1]) if labelled else reader.whole("a number of strategies", 1, MAX_PAYOFFS)
        )
    if len(counts) != players:
        raise reader.error(
            f"there are {players} players, but strategies for {'more' if len(counts) > players else len(counts)}"
        )
    if (size := players * math.prod(counts)) > MAX_PAYOFFS:
        raise reader.error(
            f"the header declares {big(size)} payoffs, and the limit is {MAX_PAYOFFS:,}; use a smaller game"
        )
    reader.take()
    return counts, labels


def _check_count(reader: _Reader, found: int, needed: int, what: str) -> None:
    if found < needed:
        raise reader.error(
            f"too few {what}: the file ends after {found:,} of {needed:,}; it may be cut off"
        )
    if reader.token:
        raise reader.error(
            f"too many {what}: {reader.token!r:.40} follows the {needed:,} that the header declares"
        )


def _by_payoff(reader: _Reader, players: int, profiles: int) -> np.ndarray:
    values = array.array("d")
    while reader.token and len(values) < players * profiles:
        values.append(reader.payoff())
        reader.skip(",")
    _check_count(reader, len(values), players * profiles, "payoffs")
    return np.array(values).reshape(profiles, players)


def _by_outcome(reader: _Reader, players: int, profiles: int) -> np.ndarray:
    values, chosen = array.array("d", [0] * players), array.array("q")  # outcome 0 pays nothing
    reader.take()
    while not reader.skip("}"):
        reader.need("{", "before an outcome, or '}' after the last")
        reader.name("the outcome's name")
        for player in range(players):
            if reader.token == "}":
                raise reader.error(
                    f"too few payoffs: this outcome has {player}, for {players} players"
                )
            values.append(reader.payoff())
            reader.skip(",")
        reader.need("}", f"after an outcome's {players} payoffs")
    while reader.token and len(chosen) < profiles:
        chosen.append(reader.whole("an outcome's number", 0, len(values) // players - 1))
    _check_count(reader, len(chosen), profiles, "outcome numbers")
    return np.array(values).reshape(-1, players)[np.array(chosen)]


def group_players(teams: Unchecked, players: Sequence[str]) -> list[list[int]]:
    """Each team's players, from their numbers or names. Without teams, each player is one."""
    if teams is None:
        return [[i] for i in range(len(players))]
    if not is_sequence(teams) or not all(is_sequence(team) and len(team) for team in teams):
        raise ValueError(
            f"teams must be lists of players, such as [[0, 1], [2, 3]]; got {teams!r:.60}"
        )

    def find(player: Unchecked) -> int:
        if not isinstance(player, str):
            return whole_number(player, "a player in teams", 0, len(players) - 1)
        if players.count(player) != 1:
            fault = (
                "is the name of several players"
                if player in players
                else f"is none of the players {list(players)}"
            )
            raise ValueError(
                f"{player!r} in teams {fault}; use their exact names, or their numbers from 0"
            )
        return players.index(player)

    groups = [[find(player) for player in team] for team in teams]
    named = [player for group in groups for player in group]
    for i, name in enumerate(players):
        if named.count(i) != 1:
            fault = "no team" if i not in named else "teams more than once"
            raise ValueError(
                f"teams don't partition the players: player {i} ({name!r}) is in {fault}; name each once"
            )
    return groups


def write(game: TeamGame) -> str:
    """A game in the outcome version, with an agent as a player, and its team's potential as its payoff."""
    sizes, players = game.joint_sizes, len(game.agent_names)
    check_size(players * math.prod(sizes), "the .nfg file", "save it as .json", MAX_PAYOFFS)
    if players > _MAX_PLAYERS:
        raise ValueError(f"an .nfg file takes at most {_MAX_PLAYERS} agents; save it as .json")
    whole = np.zeros((len(sizes), *sizes))
    for key, table in game.potentials.items():
        ordered = np.asarray(table) if list(key) == sorted(key) else np.asarray(table).T
        whole[key[0]] += ordered.reshape([n if m in key else 1 for m, n in enumerate(sizes)])
    rows = whole.reshape(len(sizes), *map(len, game.action_names)).T.reshape(-1, len(sizes))
    rows = np.repeat(rows, [len(team) for team in game.actions], axis=1)

    def listed(names: Sequence[str]) -> str:
        return (
            "{ "
            + " ".join('"' + label.replace('"', '\\"') + '"' for label in as_labels(names))
            + " }"
        )

    note = note_of([game.agent_names, *game.action_names])
    lines = [
        f'NFG 1 R "Written by jteamfp" {listed(game.agent_names)}\n',
        "{ " + "\n".join(map(listed, game.action_names)) + "\n}",
        f'"Read it with teams={[list(team) for team in agents_by_team(game.actions)]}{note}"\n\n{{',
        *('{ "" ' + ", ".join(map(exact, row)) + " }" for row in rows.tolist()),
        "}",
        " ".join(map(str, range(1, len(rows) + 1))),
    ]
    return "\n".join(lines) + "\n"
