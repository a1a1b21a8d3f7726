"""The programs that a user might run on a GPU, each at any width."""

import contextlib
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from functools import partial
from typing import Any, TypeAlias

import jax
import numpy as np
from jax import Array

import jteamfp as jt
from benchmarks.examples import UsersRule
from benchmarks.gpu.compiler import Program
from jteamfp.engine.trial import Trial
from jteamfp.games.base import Game
from jteamfp.numerics.types import Real
from jteamfp.rules import RULES, WRAPPERS
from jteamfp.seam.registry import form_of
from jteamfp.sweep.program import program
from jteamfp.sweep.task import Task, arguments

Learner: TypeAlias = jt.Learner | jt.ModelBased | jt.ModelFree
AtWidth: TypeAlias = Callable[[int], Program]  # it makes the program for so many trials or inputs


class _FirstTask(Executor):
    """Keeps a sweep's first task, and cancels the sweep."""

    task: Task

    def submit(self, run: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        (self.task,) = args
        raise CancelledError


def sweep(game: Game, learner: Learner | list[Learner], width: int) -> tuple[Trial, Program]:
    """Return the accelerator's trial and its program, for a tile of `width` trials."""
    executor = _FirstTask()
    with contextlib.suppress(CancelledError):
        jt.simulate(game, learner, steps=100_000, trials=1, executor=executor, device="cpu")
    task = executor.task
    task.slots = width
    trial = task.trial.widened()
    function = program(trial, wide=True, devices=(jax.devices()[0],))
    return trial, Program(function, arguments(task, devices=1))


def _for_game(game: Game, rule: jt.TeamFP | jt.IndependentTeamFP) -> Learner:
    """Return the rule, wrapped if this kind of game needs that."""
    if isinstance(game, jt.MarkovGame):
        return jt.ModelBased(rule)
    return rule


def team_fp(game: Game, tau: Real = 0.1) -> Learner:
    """Return Team-FP, as this kind of game takes it."""
    return _for_game(game, jt.TeamFP(tau=tau))


def _tile(game: Game, learner: Learner | list[Learner], width: int) -> Program:
    _, tile = sweep(game, learner, width)
    return tile


def _rollouts(game: Game, width: int) -> Program:
    learner = team_fp(game)

    def run(seed: Array) -> jt.Rollout:
        return jt.rollout(jax.random.key(seed), game, learner, steps=10_000)

    seeds = np.zeros(width, np.uint32)
    return Program(jax.vmap(run), (seeds,))


def _expectation(game: Game, width: int) -> Program:
    trials = max(width, 2)  # the fewest that it takes

    def mean_gap(tau: Array) -> Array:
        return jt.expectation(jax.random.key(0), game, team_fp(game, tau), steps=100, trials=trials)

    args = (np.float32(1),)
    if form_of(game).replay() is not None:  # other games have no gradient
        return Program(jax.value_and_grad(mean_gap), args)
    return Program(mean_gap, args)


def _gap(game: Game, width: int, *, with_gradient: bool) -> Program:
    def sum_of_bounds(strategies: list[Array]) -> Array:
        lower, upper = jt.team_nash_gap_bounds(game, strategies)
        return (lower + upper).sum()

    shapes = [strategy.shape for strategy in form_of(game).uniform()]
    profiles = [np.zeros((width, *shape), np.float32) for shape in shapes]
    if with_gradient:
        return Program(jax.vmap(jax.value_and_grad(sum_of_bounds)), (profiles,))
    return Program(jax.vmap(sum_of_bounds), (profiles,))


def _over_tau(function: Callable[[Array], object], width: int) -> Program:
    taus = np.ones(width, np.float32)
    return Program(jax.vmap(function), (taus,))


def _limits(game: Game) -> dict[str, AtWidth]:
    """Return the programs that find a game's limits, and their gradients, at many temperatures."""

    def logit(tau: Array) -> jt.LogitEquilibrium:
        return jt.logit_equilibrium(game, tau)

    def logit_gap(tau: Array) -> Real:
        return jt.team_nash_gap(game, logit(tau).strategies).sum()

    def independent_gap(tau: Array) -> Real:
        learner = _for_game(game, jt.IndependentTeamFP(tau=tau, delta=0.3))
        return jt.predicted_limit(game, learner).tng

    return {
        "logit_equilibrium": partial(_over_tau, logit),
        "predicted_limit": partial(_over_tau, independent_gap),
        "logit_equilibrium under grad": partial(_over_tau, jax.value_and_grad(logit_gap)),
        "predicted_limit under grad": partial(_over_tau, jax.value_and_grad(independent_gap)),
    }


def _games() -> dict[str, Game]:
    random = np.random.default_rng(0)
    table = jt.LowRank(random.normal(size=(64, 4)), random.normal(size=(64, 4)))
    team = [2] * 6
    return {
        "dense": jt.catalog.random_zero_sum(),
        "three teams": jt.catalog.random_zero_sum(teams=3, agents=3),
        "volunteers": jt.catalog.volunteers_dilemma(),
        "crowds": jt.catalog.blotto(agents=5),
        "factored": jt.TeamGame.from_potentials([team, team], {(0, 1): table, (1, 0): -table.T}),
        "Markov": jt.catalog.random_markov(),
        "sparse Markov": jt.catalog.soccer(horizon=3),
        "endless Markov": jt.catalog.random_markov(horizon=None, discount=0.9),
        "ring": jt.catalog.ring(),
        "sites": jt.catalog.patrol(guards=4, intruders=3, sites=3),
        "features": jt.catalog.hide_and_seek(seekers=2, hiders=1, side=3),
        "large features": jt.catalog.hide_and_seek(),
    }


def _sweeps_of_every_learner(dense: Game, markov: Game) -> dict[str, AtWidth]:
    """Return a sweep of each rule in the dense game, and of each wrapper in the Markov game."""
    found: dict[str, AtWidth] = {}
    for entry in RULES.values():
        rule_class = getattr(jt, entry.class_name)
        learner: Learner | list[Learner]
        if rule_class is jt.Stationary:
            _, uniform = form_of(dense).uniform()
            learner = [jt.TeamFP(), rule_class(uniform)]
        else:
            learner = rule_class()
        found[f"sweep of {entry.class_name}"] = partial(_tile, dense, learner)
    found["sweep of a user's rule"] = partial(_tile, dense, UsersRule())
    for entry in WRAPPERS.values():
        wrapper_class = getattr(jt, entry.class_name)
        found[f"sweep of {entry.class_name}"] = partial(_tile, markov, wrapper_class(jt.TeamFP()))
    return found


def programs() -> dict[str, AtWidth]:
    """Return each program by name, as a function of the width."""
    games = _games()
    found = _sweeps_of_every_learner(games["dense"], games["Markov"])
    for name, game in games.items():
        if name not in ("dense", "Markov"):  # which have been swept by every learner
            found[f"sweep, {name}"] = partial(_tile, game, team_fp(game))
        found[f"vmap of rollout, {name}"] = partial(_rollouts, game)
        found[f"expectation, with any gradient, {name}"] = partial(_expectation, game)
        found[f"gap, {name}"] = partial(_gap, game, with_gradient=False)
        found[f"gap and its gradient, {name}"] = partial(_gap, game, with_gradient=True)
        if name not in ("ring", "large features"):  # which have too many joint actions to list
            for solver, at_width in _limits(game).items():
                found[f"{solver}, {name}"] = at_width
    for solver, at_width in _limits(jt.catalog.identical_potentials()).items():
        found[f"{solver}, by arc length"] = at_width
    return found
