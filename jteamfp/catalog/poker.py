"""Card games in which a team agrees on its plans before the deal, but can't share its cards."""

import itertools

import numpy as np

from jteamfp.forms.network.game import Factor, NetworkGame
from jteamfp.games.checks import whole_number

Plan = dict[
    str, str
]  # a player's move after each history that it can meet: "p" to check or fold, "b" to bet or call


def team_kuhn(*, ranks: int = 4, seat: int = 1) -> NetworkGame:
    """Three-player Kuhn poker, with two players as a team (network).

    Each player antes 1 and is dealt one of `ranks` cards. They check in turn until one bets 1, and then each of the
    others calls or folds. The highest card still in takes the pot. Team 0 is the pair, who share their winnings, and
    team 1 is the opponent, who sits in `seat` 1, 2 or 3. There is an agent for each player and card, and a factor for
    each deal. An agent's actions are its plans: "check/fold/call" gives its moves in the order of the histories that it
    can meet, shortest first, and checks and folds before bets and calls. The gap is exact for 3 or 4 ranks.

    The rules are those of OpenSpiel's `kuhn_poker(players=3)`. The team's correlated play is that of Farina, Celli,
    Gatti and Sandholm, "Ex ante coordination and collusion in zero-sum multi-player extensive-form games".

    >>> jt.catalog.team_kuhn().actions
    ((10, 10, 10, 10, 16, 16, 16, 16), (9, 9, 9, 9))
    """
    ranks, opponent = whole_number(ranks, "ranks", 3, 13), whole_number(seat, "seat", 1, 3) - 1
    plans = [_plans(player) for player in range(3)]
    order = [player for player in range(3) if player != opponent] + [opponent]
    endings = [_play(profile) for profile in itertools.product(*plans)]
    deals, factors = list(itertools.permutations(range(ranks), 3)), []
    for cards in deals:
        losses = {history: -_winnings(history, cards, opponent) for history in set(endings)}
        table = np.reshape(
            [losses[history] for history in endings], [len(some) for some in plans]
        ) / len(deals)
        agents = [order.index(player) * ranks + card for player, card in enumerate(cards)]
        factors.append(Factor(winner=0, loser=1, agents=agents, table=table))
    holders = list(itertools.product(order, range(ranks)))
    counts = [len(plans[player]) for player, _ in holders]
    return NetworkGame.from_factors(
        [counts[: 2 * ranks], counts[2 * ranks :]],
        factors,
        team_names=["pair", "opponent"],
        agent_names=[f"seat {player + 1} with card {card + 1}" for player, card in holders],
        action_names=[[_name(plan) for plan in plans[player]] for player, _ in holders],
    )


def _is_over(history: str) -> bool:
    """Whether all have checked, or both others have answered the bet."""
    return len(history) == 3 + max(history.find("b"), 0)


def _plans(player: int, history: str = "") -> list[Plan]:
    """A player's plans from `history` on, which say nothing of the histories that its own moves rule out."""
    if _is_over(history):
        return [{}]
    if len(history) % 3 == player:
        return [{history: move} | rest for move in "pb" for rest in _plans(player, history + move)]
    return [
        one | other
        for one in _plans(player, history + "p")
        for other in _plans(player, history + "b")
    ]


def _play(profile: tuple[Plan, ...]) -> str:
    history = ""
    while not _is_over(history):
        history += profile[len(history) % 3][history]
    return history


def _winnings(history: str, cards: tuple[int, ...], player: int) -> int:
    stakes = [1 + history[one::3].count("b") for one in range(3)]
    winner = max(range(3), key=lambda one: (stakes[one], cards[one]))
    return sum(stakes) * (winner == player) - stakes[player]


def _name(plan: Plan) -> str:
    histories = sorted(plan, key=lambda history: (len(history), [move == "b" for move in history]))
    return "/".join(
        (("fold", "call") if "b" in one else ("check", "bet"))[plan[one] == "b"]
        for one in histories
    )
