"""The programs that a user might run on a GPU, each at any width."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import jax
import numpy as np
from jax import Array

import jteamfp as jt
from jteamfp.engine.trial import Trial
from jteamfp.games.base import Game
from jteamfp.numerics.types import Scalar, Tree, Unchecked
from jteamfp.rules import RULES, WRAPPERS
from jteamfp.sweep import task


class Program(NamedTuple):
    function: Callable[..., Tree]
    args: tuple[Tree, ...]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class UsersRule:
    """The whole team takes a smoothed response."""

    tau: float = 0.2

    def init(self, view: jt.View) -> Tree:
        return ()

    def step(self, key: Array, state: Tree, view: jt.View) -> tuple[Array, Tree]:
        return jax.random.categorical(key, view.payoffs / self.tau), state


class _Caught(BaseException):
    """Carries a sweep's first task out of `simulate`, past any retry."""


def sweep(game: Game, learner: Unchecked, width: int) -> tuple[Trial, Program]:
    """The accelerator's trial and program, for a tile of `width` trials."""

    class Catcher(task.Task):
        def __init__(self, *args: Tree, **options: Tree) -> None:
            super().__init__(*args, **options)
            raise _Caught(self)

    try:
        with mock.patch("jteamfp.sweep.tiles.Task", Catcher):
            jt.simulate(game, learner, steps=100_000, trials=1)
    except _Caught as caught:
        first = caught.args[0]
    first.slots, trial = width, first.trial.widened()
    return trial, Program(
        task.program(trial, True, tuple(jax.devices()[:1])), task.arguments(first, 1)[1]
    )


def _tile(game: Game, learner: Unchecked, width: int) -> Program:
    return sweep(game, learner, width)[1]


def _rollouts(game: Game, learner: Unchecked, width: int) -> Program:
    def run(seed: Array) -> Tree:
        return jt.rollout(jax.random.key(seed), game, learner, steps=10_000)

    return Program(jax.vmap(run), (np.zeros(width, np.uint32),))


def _expectation(game: Game, width: int) -> Program:
    def gap(tau: Array) -> Array:
        return jt.expectation(
            jax.random.key(0), game, team_fp(game, tau), steps=100, trials=max(width, 2)
        )

    return Program(
        jax.value_and_grad(gap) if isinstance(game, jt.TeamGame) else gap, (np.float32(1),)
    )


def _logit_gap(game: Game, tau: Scalar) -> Array:
    return jt.team_nash_gap(game, jt.logit_equilibrium(game, tau).strategies).sum()


def _independent_gap(game: Game, tau: Scalar) -> Array:
    return jt.predicted_limit(game, _in(game, jt.IndependentTeamFP(tau=tau, delta=0.3))).tng


def _over_tau(function: Callable[[Array], Tree], width: int) -> Program:
    return Program(jax.vmap(function), (np.ones(width, np.float32),))


def _gap(game: Game, slope: bool, width: int) -> Program:
    def bounds(strategies: Tree) -> Array:
        lower, upper = jt.team_nash_gap_bounds(game, strategies)
        return (lower + upper).sum()

    profiles = [np.zeros((width, *np.shape(one)), np.float32) for one in game._uniform()]
    return Program(jax.vmap(jax.value_and_grad(bounds) if slope else bounds), (profiles,))


def _in(game: Game, rule: Unchecked) -> Unchecked:
    return jt.ModelBased(rule) if isinstance(game, jt.MarkovGame) else rule


def team_fp(game: Game, tau: Scalar = 0.1) -> Unchecked:
    """Team-FP, in the form that this kind of game takes."""
    return _in(game, jt.TeamFP(tau=tau))


def _games() -> dict[str, Game]:
    random = np.random.default_rng(0)
    table = jt.LowRank(random.normal(size=(64, 4)), random.normal(size=(64, 4)))
    return {
        "dense": jt.catalog.random_zero_sum(),
        "three teams": jt.catalog.random_zero_sum(teams=3, agents=3),
        "crowds": jt.catalog.blotto(agents=5),
        "factored": jt.TeamGame.from_potentials([[2] * 6] * 2, {(0, 1): table, (1, 0): -table.T}),
        "Markov": jt.catalog.random_markov(),
        "sparse Markov": jt.catalog.soccer(horizon=3),
        "ring": jt.catalog.ring(),
    }


def programs() -> dict[str, Callable[[int], Program]]:
    """Each program by name, as a function of the width."""
    games, bind = _games(), functools.partial
    found: dict[str, Callable[[int], Program]] = {}
    rules = {name: getattr(jt, name)() for name in RULES.values() if name != "Stationary"}
    rules["Stationary"] = [jt.TeamFP(), jt.Stationary(games["dense"]._uniform()[1])]
    for name, rule in {**rules, "a user's rule": UsersRule()}.items():
        found[f"sweep of {name}"] = bind(_tile, games["dense"], rule)
    for name in WRAPPERS.values():
        found[f"sweep of {name}"] = bind(_tile, games["Markov"], getattr(jt, name)(jt.TeamFP()))
    for name, game in games.items():
        if name not in ("dense", "Markov"):
            found[f"sweep, {name}"] = bind(_tile, game, team_fp(game))
        found[f"vmap of rollout, {name}"] = bind(_rollouts, game, team_fp(game))
        found[f"expectation, with any gradient, {name}"] = bind(_expectation, game)
        found[f"gap, {name}"] = bind(_gap, game, False)
        found[f"gap and its gradient, {name}"] = bind(_gap, game, True)
        if name != "ring":
            found[f"logit_equilibrium, {name}"] = bind(_over_tau, bind(jt.logit_equilibrium, game))
            found[f"predicted_limit, {name}"] = bind(_over_tau, bind(_independent_gap, game))
            for solver, gap in (
                ("logit_equilibrium", _logit_gap),
                ("predicted_limit", _independent_gap),
            ):
                found[f"{solver} under grad, {name}"] = bind(
                    _over_tau, jax.value_and_grad(bind(gap, game))
                )
    return found
