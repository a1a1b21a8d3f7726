"""Users' rules, and the baselines on the public view, beside Team-FP."""

import functools
import re
from pathlib import Path

import jteamfp as jt
from benchmarks.measure import row, seconds


def manuals_rule() -> type:
    """The Metropolis rule, as docs/own-rule.md has it."""
    page = (Path(__file__).parent.parent / "docs/own-rule.md").read_text(encoding="utf-8")
    names = {"__name__": __name__}
    exec(re.findall(r"```python\n(.*?)\ngame = ", page, re.DOTALL)[0], names)
    return names["Metropolis"]  # type: ignore[return-value]


def run() -> None:
    """Both teams of the default game follow each rule."""
    rules = [
        jt.TeamFP(),
        manuals_rule()(),
        jt.RegretMatching(),
        jt.QLearning(),
        jt.MultiplicativeWeights(optimism=1),
    ]
    play = functools.partial(jt.simulate, jt.catalog.random_zero_sum(), steps=500_000, trials=4)
    ours, *others = seconds(*(functools.partial(play, rule) for rule in rules))
    for rule, time, most in zip(rules[1:], others, (15, None, None, None)):
        detail = f"ns a trial-step: {500 * time:.0f}, Team-FP {500 * ours:.0f}"
        row(f"{type(rule).__name__} over Team-FP", time / ours, detail, most=most)
