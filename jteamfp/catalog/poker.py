"""Card games in which a team agrees on its plans before the deal, but can't share its cards.

A history is the moves so far, as letters: "p" to check or fold, and "b" to bet or call. Players are
numbered from 0, in the order of play.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from jteamfp.forms.network.factors import Factor
from jteamfp.forms.network.game import NetworkGame
from jteamfp.games.checks import whole_number

Plan = dict[str, str]  # a player's move after each history that it can meet

_PLAYERS = 3
_PASS = "p"
_BET = "b"
_OPENINGS = {_PASS: "check", _BET: "bet"}  # what the moves are called before anybody has bet
_ANSWERS = {_PASS: "fold", _BET: "call"}  # and afterwards


def team_kuhn(*, ranks: int = 4, seat: int = 1) -> NetworkGame:
    """Three-player Kuhn poker, with two players as a team (network).

    Each player antes 1 and is dealt one of `ranks` cards. They check in turn until one bets 1, and
    then each of the others calls or folds. The highest card still in takes the pot. Team 0 is the
    pair, who share their winnings. Team 1 is the opponent, who sits in `seat` 1, 2 or 3.

    There is an agent for each player and card, and a factor for each deal. An agent's actions are
    its plans. The plan "check/fold/call" gives its moves in the order of the histories that it can
    meet: shortest first, and checks and folds before bets and calls. The gap is exact for 3 or 4
    ranks.

    The rules are those of OpenSpiel's `kuhn_poker(players=3)`. The team's correlated play is that
    of Farina, Celli, Gatti and Sandholm, "Ex ante coordination and collusion in zero-sum
    multi-player extensive-form games".

    >>> jt.catalog.team_kuhn().actions
    ((10, 10, 10, 10, 16, 16, 16, 16), (9, 9, 9, 9))
    """
    ranks = whole_number(ranks, "ranks", 3, 13)
    opponent = whole_number(seat, "seat", 1, _PLAYERS) - 1
    pair = [player for player in range(_PLAYERS) if player != opponent]
    plans = [_plans(player) for player in range(_PLAYERS)]

    agent_of = {}
    agent_names: list[str] = []
    action_names = []
    for player, card in itertools.product([*pair, opponent], range(ranks)):
        agent_of[player, card] = len(agent_names)
        agent_names.append(f"seat {player + 1} with card {card + 1}")
        action_names.append([_name(plan) for plan in plans[player]])

    # Plans alone decide how the betting ends. The cards only decide who wins there.
    endings = [_ending(profile) for profile in itertools.product(*plans)]
    table_shape = [len(own_plans) for own_plans in plans]
    deals = list(itertools.permutations(range(ranks), _PLAYERS))
    factors = []
    for cards in deals:
        pair_wins = {ending: -_winnings(ending, cards, opponent) for ending in set(endings)}
        by_profile = [pair_wins[ending] for ending in endings]
        table = np.reshape(by_profile, table_shape) / len(deals)
        agents = [agent_of[player, card] for player, card in enumerate(cards)]
        factors.append(Factor(winner=0, loser=1, agents=agents, table=table))

    action_counts = [len(names) for names in action_names]
    pair_size = len(pair) * ranks
    return NetworkGame.from_factors(
        [action_counts[:pair_size], action_counts[pair_size:]],
        factors,
        team_names=["pair", "opponent"],
        agent_names=agent_names,
        action_names=action_names,
    )


def _player_to_move(history: str) -> int:
    return len(history) % _PLAYERS


def _is_over(history: str) -> bool:
    """Return whether all have checked, or both others have answered the bet."""
    if _BET in history:
        return len(history) == history.index(_BET) + _PLAYERS
    return len(history) == _PLAYERS


def _plans(player: int, history: str = "") -> list[Plan]:
    """Return a player's plans from `history` on.

    A plan says nothing of the histories that the player's own moves rule out.
    """
    if _is_over(history):
        return [{}]
    plans = []
    if _player_to_move(history) == player:
        for move in (_PASS, _BET):
            for later in _plans(player, history + move):
                plans.append({history: move} | later)
    else:
        for after_a_pass in _plans(player, history + _PASS):
            for after_a_bet in _plans(player, history + _BET):
                plans.append(after_a_pass | after_a_bet)
    return plans


def _ending(profile: Sequence[Plan]) -> str:
    """Return the whole history that comes of one plan for each player."""
    history = ""
    while not _is_over(history):
        plan = profile[_player_to_move(history)]
        history += plan[history]
    return history


def _winnings(ending: str, cards: Sequence[int], player: int) -> int:
    """Return what a player takes from the pot, less what it put in."""
    stakes = []
    for seat in range(_PLAYERS):
        own_moves = ending[seat::_PLAYERS]
        stakes.append(1 + own_moves.count(_BET))
    cards_still_in = [card for card, stake in zip(cards, stakes) if stake == max(stakes)]
    if cards[player] == max(cards_still_in):
        return sum(stakes) - stakes[player]
    return -stakes[player]


def _name(plan: Plan) -> str:
    """Return a plan's moves in words, such as "check/fold/call"."""
    words = []
    for history in sorted(plan, key=_place_in_a_name):
        move = plan[history]
        if _BET in history:
            words.append(_ANSWERS[move])
        else:
            words.append(_OPENINGS[move])
    return "/".join(words)


def _place_in_a_name(history: str) -> tuple[int, list[bool]]:
    """Return a key that sorts shorter histories first, and then passes before bets."""
    return len(history), [move == _BET for move in history]
