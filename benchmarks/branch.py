"""What following the principal branch costs, and a verdict where the limit needn't be unique."""

import functools
from collections.abc import Callable

import jax
import numpy as np

import jteamfp as jt
from benchmarks.measure import row, seconds, seconds_once
from jteamfp.learning.long_run import OneAtATime
from jteamfp.seam.registry import form_of
from jteamfp.seam.repeated import RepeatedForm

TAU = 0.05


def run() -> None:
    """Print the section."""
    _under_vmap()
    game = _general_sum(seed=0)
    jt.logit_branch(game, [1.0])  # to load xarray
    time = seconds_once(lambda: jt.logit_branch(game))
    row("seconds for a 16 x 16 branch at the default temperatures", time)
    _verdict_on_cycles()


def _general_sum(seed: int) -> jt.TeamGame:
    rows, columns = np.random.default_rng(seed).uniform(-1, 1, (2, 16, 16))
    return jt.TeamGame.from_potentials([[2] * 4] * 2, {(0, 1): rows, (1, 0): columns})


def _without_arc_length(game: jt.TeamGame) -> object:
    """Return the rest point by the search that serves only games with one."""
    form = form_of(game)
    assert isinstance(form, RepeatedForm)
    chains = [OneAtATime(team, TAU) for team in form.teams]
    return form.centred().search(chains, guess=None, may_bend=False)


def _wait_for(search: Callable[[jt.TeamGame], object], batch: jt.TeamGame) -> None:
    jax.block_until_ready(search(batch))


def _under_vmap(games: int = 300) -> None:
    """Time batches of games, whose payoffs are traced, so that any of them may have a bend."""
    zero_sum = [jt.catalog.random_zero_sum(seed=seed) for seed in range(games)]
    general_sum = [_general_sum(seed) for seed in range(games)]
    ours = jax.jit(jax.vmap(functools.partial(jt.logit_equilibrium, tau=TAU)))
    plain = jax.jit(jax.vmap(_without_arc_length))

    for name, several, most in (("zero-sum", zero_sum, 1.1), ("general-sum", general_sum, None)):
        batch = jax.tree.map(lambda *tables: np.stack(tables), *several)
        jobs = [functools.partial(_wait_for, search, batch) for search in (ours, plain)]
        with_it, without = seconds(*jobs)
        detail = f"{1e3 * with_it:.0f} ms, and {1e3 * without:.0f} ms"
        measure = f"{games} {name} games: time over that with no arc length"
        row(measure, with_it / without, detail, most=most)


def _verdict_on_cycles(trials: int = 100) -> None:
    ds = jt.simulate(jt.catalog.shapley(), jt.TeamFP(tau=TAU), steps=100_000, trials=trials)
    cycling = int(jt.diagnose(ds)["cycling"].sum())
    time = seconds_once(lambda: jt.diagnose(ds))
    row(f"seconds to judge {trials} trials of Shapley's game", time, f"{cycling} are cycling")
