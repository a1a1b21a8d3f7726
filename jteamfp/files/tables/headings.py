"""What the heading of a long table's column says about it."""

import re
from collections.abc import Sequence

# Headings that a payoff may have, and those that nothing else has.
_PAYOFF = re.compile(
    r"pay|util|reward|score|value|profit|gain|outcome|result|points|^(u|pi)[_ ]?\d+$|^u_",
    re.IGNORECASE,
)
_SURELY_PAYOFF = re.compile(r"pay[-_ ]?off|util|reward|^(u|pi)[_ ]?\d+$|^u_", re.IGNORECASE)


def _word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Words that mark a spare column: one about the experiment, and not about the game.
SUMS = _word_set("total totals sum")
SURELY_SPARE = SUMS | _word_set(
    "runs trials seed seeds replicate replicates replications repetition repetitions reps samples "
    "episodes games matches count counts nobs sd std stdev stddev stderr sem variance deviation "
    "deviations ci pvalue welfare note notes comment comments remark remarks timestamp"
)
# These mark one too, but may also be the name of a player or of an action.
PERHAPS_SPARE = _word_set(
    "n num run trial rep round episode match iteration id index se var dev err error min max lower "
    "upper median quantile diff difference joint social combined date time seconds weight prob "
    "probability freq frequency"
)
SPARE = SURELY_SPARE | PERHAPS_SPARE


def names_payoff(heading: str) -> bool:
    """Return whether a heading has a word for a payoff, such as "profit" or "score"."""
    return _PAYOFF.search(heading) is not None


def surely_names_payoff(heading: str) -> bool:
    """Return whether a heading has one of game theory's own words for a payoff."""
    return _SURELY_PAYOFF.search(heading) is not None


def words_of(heading: str) -> set[str]:
    """Return a heading's words and numbers in lower case: "meanPayoff_1" has three."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    words = set(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))
    if {"p", "value"} <= words and not any(word.isdecimal() for word in words):
        words.add("pvalue")
    return words


def find_owners(agents: Sequence[str], payoffs: Sequence[str]) -> list[int | None]:
    """Return, for each payoff's heading, the one agent that it names; None if none or several.

    An agent is named by a word that only its own heading has: "npv_a" names "plan_a", where the
    other agent is "plan_b".
    """
    agents_words = [words_of(heading) for heading in agents]
    agent_of_word = {}
    for agent, words in enumerate(agents_words):
        for word in words:
            users = [other for other in agents_words if word in other]
            if len(users) == 1:
                agent_of_word[word] = agent

    owners: list[int | None] = []
    for heading in payoffs:
        words = words_of(heading) & agent_of_word.keys()
        named = {agent_of_word[word] for word in words}
        if len(named) == 1:
            owners.append(named.pop())
        else:
            owners.append(None)
    return owners
