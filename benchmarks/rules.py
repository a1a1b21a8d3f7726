"""Users' rules, and the baselines on the public view, beside Team-FP."""

import functools
import re
from pathlib import Path
from typing import Any

import jteamfp as jt
from benchmarks.measure import nanoseconds_each, row, seconds

_PAGE = Path(__file__).parent.parent / "docs/how-to/own-rule.md"
_FIRST_RULE = re.compile(r"```python\n(.*?)```", re.DOTALL)
_TRIALS = 4
_MOST_TIME = {"Metropolis": 15}  # over Team-FP's


def manuals_rule() -> jt.Learner:
    """Return the Metropolis rule, as the manual has it."""
    code = _FIRST_RULE.findall(_PAGE.read_text(encoding="utf-8"))[0]
    names: dict[str, Any] = {"__name__": __name__}
    exec(code, names)
    return names["Metropolis"]()


def run(steps: int = 500_000) -> None:
    """Time each rule, with both teams of the default game following it."""
    game = jt.catalog.random_zero_sum()
    others = [
        manuals_rule(),
        jt.BinaryTeamFP(),
        jt.RegretMatching(),
        jt.QLearning(),
        jt.MultiplicativeWeights(optimism=1),
    ]
    play = functools.partial(jt.simulate, game, steps=steps, trials=_TRIALS)
    jobs = [functools.partial(play, rule) for rule in (jt.TeamFP(), *others)]
    times = seconds(*jobs)
    team_fp, *other_steps = [nanoseconds_each(time, _TRIALS * steps) for time in times]
    for rule, step in zip(others, other_steps):
        name = type(rule).__name__
        detail = f"ns a trial-step: {step:.0f}, Team-FP {team_fp:.0f}"
        row(f"{name} over Team-FP", step / team_fp, detail, most=_MOST_TIME.get(name))
