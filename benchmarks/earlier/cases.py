"""What is compared. It uses released names alone, so that an earlier package can run it too."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import jax
import numpy as np

import jteamfp as jt
from benchmarks.examples import UsersRule, factored, two_next_states

Game = Any  # of a class in whichever package was imported
Learner = Any  # likewise
Call = Callable[[int], Any]  # it takes a number of steps, and returns whatever the package does

TRIALS = 4  # enough to keep two cores busy


class Case(NamedTuple):
    """One row of the comparison.

    Attributes:
        prepare: does what isn't timed, and returns the call to time.
        steps: what to pass to that call; None to find as many as take a set time.
        first: whether the first call in a new process is timed. If not, warm calls are.
    """

    prepare: Callable[[], Call]
    steps: int | None = None
    first: bool = False


def _random(teams: int, agents: int) -> Callable[[], Game]:
    return lambda: jt.catalog.random_zero_sum(teams=teams, agents=agents)


def _uneven() -> Game:
    return jt.catalog.random_zero_sum(actions=[[2, 3], [4], [3, 3]], transfers=True)


def _penalised() -> Game:
    """Return the default game, in which a huge penalty forbids team 0's last joint action."""
    game = jt.catalog.random_zero_sum()
    table = np.array(game.potentials[0, 1])
    table[-1] = -1e9
    return jt.TeamGame.from_potentials(game.actions, {(0, 1): table, (1, 0): -table.T})


FORMS: dict[str, Callable[[], Game]] = {
    "tables": _random(2, 4),
    "crowds": lambda: jt.catalog.blotto(agents=10),
    "factored": lambda: factored(agents=3),
    "network": lambda: jt.catalog.ring(),
    "Markov dense": lambda: jt.catalog.random_markov(),
    "Markov sparse": lambda: two_next_states(100),
}


def _cooling() -> Learner:
    return jt.TeamFP(tau=jt.Decay(scale=50, floor=0.1), step_size=jt.Decay(power=0.8))


RULES: dict[str, Callable[[], Learner]] = {
    "TeamFP": lambda: jt.TeamFP(),
    "TeamFP with schedules": _cooling,
    "TeamFP in groups": lambda: jt.TeamFP(groups=2),
    "IndependentTeamFP": lambda: jt.IndependentTeamFP(),
    "SmoothFP": lambda: jt.SmoothFP(),
    "MultiplicativeWeights": lambda: jt.MultiplicativeWeights(optimism=1),
    "RegretMatching": lambda: jt.RegretMatching(),
    "QLearning": lambda: jt.QLearning(),
    "a user's rule": UsersRule,
}


@dataclasses.dataclass(frozen=True)
class _Sweep:
    """A call of `simulate`, by what makes its arguments.

    Attributes:
        wrapper: the name of the class that wraps the rule, in a Markov game.
        stationary: whether all teams but the first play uniformly, in place of the rule.
        record: as `simulate` takes it. By default the last step alone, so that steps are timed.
    """

    game: Callable[[], Game]
    rule: Callable[[], Learner] = RULES["TeamFP"]
    wrapper: str | None = None
    stationary: bool = False
    trials: int = TRIALS
    record: int | None = 1

    def __call__(self) -> Call:
        game = self.game()
        learner = self.rule()
        if self.wrapper is not None:
            learner = getattr(jt, self.wrapper)(learner)
        if self.stationary:
            others = [_uniform_team(game, team) for team in range(1, len(game.actions))]
            learner = [learner, *others]

        def call(steps: int) -> object:
            return jt.simulate(game, learner, steps=steps, trials=self.trials, record=self.record)

        return call


def _uniform_team(game: Game, team: int) -> Learner:
    if isinstance(game, jt.NetworkGame):
        action_counts = cast(Sequence[int], game.actions[team])  # a network has no crowds
        return jt.Stationary([[1 / count] * count for count in action_counts])
    size = game.joint_sizes[team]
    return jt.Stationary(np.full(size, 1 / size))


def _every_rule_on_every_form() -> dict[str, Case]:
    """Return a row for each pair. The comparison passes over those that the package refuses."""
    # In a Markov game, every rule runs under one wrapper, and Team-FP under the other as well.
    wrappers = {"Markov dense": "ModelBased", "Markov sparse": "ModelFree"}
    other_wrapper = {"ModelBased": "ModelFree", "ModelFree": "ModelBased"}
    cases = {}
    for form, game in FORMS.items():
        wrapper = wrappers.get(form)
        prefix = f"{form}, {wrapper}" if wrapper else form
        for name, rule in RULES.items():
            cases[f"{prefix}, {name}"] = Case(_Sweep(game, rule, wrapper))
        cases[f"{prefix}, Stationary"] = Case(_Sweep(game, wrapper=wrapper, stationary=True))
        if wrapper:
            other = other_wrapper[wrapper]
            cases[f"{form}, {other}, TeamFP"] = Case(_Sweep(game, wrapper=other))
    return cases


def _whole_sweeps() -> dict[str, Case]:
    """Return the rows with the default record, whose number of steps or trials matters."""
    recorded = functools.partial(_Sweep, record=None, trials=10)
    return {
        "tables 2x4, 10 trials of 10^6": Case(recorded(_random(2, 4)), 10**6),
        "tables 2x4, 1,024 trials": Case(recorded(_random(2, 4), trials=1024), 20_000),
        "tables 2x4, a short call": Case(recorded(_random(2, 4)), 100),
        "tables 3x3": Case(recorded(_random(3, 3))),
        "tables, uneven teams": Case(recorded(_uneven)),
        "tables, a forbidden action": Case(recorded(_penalised)),
        "tables, airport": Case(recorded(lambda: jt.catalog.airport())),
        "tables 3x9, before screening": Case(recorded(_random(3, 9)), 10**5),
        # Screening starts once beliefs move slowly, after some 2 x 10^5 steps.
        "screened 3x9": Case(recorded(_random(3, 9), trials=TRIALS), 10**6),
        "screened 2x12": Case(recorded(_random(2, 12), trials=2), 10**6),
    }


def _answer(game: Callable[[], Game], question: Callable[[Game], object]) -> Callable[[], Call]:
    def prepare() -> Call:
        built = game()
        return lambda _: jax.block_until_ready(question(built))

    return prepare


def _solve(game: Game) -> object:
    return jt.solve(game)


def _logit(game: Game) -> object:
    return jt.logit_equilibrium(game, 0.1)


def _independent_limit(game: Game) -> object:
    return jt.predicted_limit(game, jt.IndependentTeamFP())


def _rollout(game: Game) -> object:
    return jt.rollout(jax.random.key(0), game, jt.TeamFP(), steps=1000)


def _verdict(game: Callable[[], Game], wrapper: str | None = None) -> Callable[[], Call]:
    def prepare() -> Call:
        result = _Sweep(game, wrapper=wrapper, trials=2, record=None)()(10_000)
        return lambda _: jt.diagnose(result)

    return prepare


def _warm_answers() -> dict[str, Case]:
    prepared = {
        "solve, tables 2x8": _answer(_random(2, 8), _solve),
        "solve, crowds": _answer(FORMS["crowds"], _solve),
        "solve, network": _answer(FORMS["network"], _solve),
        "solve, Markov dense": _answer(FORMS["Markov dense"], _solve),
        "limit, logit, tables 2x6": _answer(_random(2, 6), _logit),
        "limit, logit, Markov dense": _answer(FORMS["Markov dense"], _logit),
        "limit, IndependentTeamFP, tables": _answer(FORMS["tables"], _independent_limit),
        "diagnose, tables": _verdict(FORMS["tables"]),
        "diagnose, crowds": _verdict(FORMS["crowds"]),
        "diagnose, Markov dense": _verdict(FORMS["Markov dense"], "ModelBased"),
    }
    return {name: Case(prepare, steps=0) for name, prepare in prepared.items()}


def _first_calls() -> dict[str, Case]:
    prepared: dict[str, Callable[[], Call]] = {
        "simulate, tables": _Sweep(FORMS["tables"], record=None),
        "simulate, network": _Sweep(FORMS["network"], record=None),
        "simulate, Markov dense": _Sweep(FORMS["Markov dense"], wrapper="ModelBased", record=None),
        "rollout, tables": _answer(FORMS["tables"], _rollout),
        "limit, logit, tables": _answer(FORMS["tables"], _logit),
        "solve, tables 3x9": _answer(_random(3, 9), _solve),
        "diagnose, network": _verdict(FORMS["network"]),
        "diagnose, 10 teams": _verdict(_random(10, 1)),
    }
    return {f"first {name}": Case(prepare, 1000, first=True) for name, prepare in prepared.items()}


COMPARED = _whole_sweeps() | _every_rule_on_every_form() | _warm_answers() | _first_calls()
# The last is timed in this checkout alone.
CASES = COMPARED | {"first diagnose, 30 teams": Case(_verdict(_random(30, 1)), 0, first=True)}
