"""Bad input to `FeatureGame.from_potentials`."""

import itertools

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jteamfp as jt
from tests.support import feature_games as games

TABLE = np.arange(3.0)
CALLS = itertools.count()


def build(function, actions=(2, 3), potentials=None, **options):
    potentials = potentials or {(0,): np.ones(len(actions))}
    return jt.FeatureGame.from_potentials([actions], potentials, features=[function], **options)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a: a.sum(), r"shape \(\) at the actions \[0, 0\]"),
        (lambda a: jnp.outer(a, a), r"shape \(2, 2\)"),
        (lambda a: a * 1j, "real numbers"),
        (lambda a: jnp.sqrt(1.5 - a), r"nan at the actions \[0, 2\]"),
        (lambda a: 1 / (a - 1), r"inf at the actions \[0, 1\]"),
        (lambda a: (a == 2) * next(CALLS), r"different at a second call with the actions \[0, 2\]"),
        (lambda a: a if a[0] else -a, "JAX can't trace features.0."),
        (lambda a: TABLE[a], "JAX can't trace .*jnp.asarray"),
        (lambda a, b: a, "TypeError.*vector of 2 agents' actions"),
        (TABLE, "a list with a function for each"),
        (lambda a: jnp.zeros(10**9), "the limit is 65,536"),
    ],
)
def test_a_bad_function_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        build(function)


def test_a_large_teams_function_is_tried_at_a_sample():
    with pytest.raises(ValueError, match=r"nan at the actions \[1, 1, "):
        build(lambda a: jnp.sqrt(1.5 - a[0] - a[1]) * a, actions=[2] * 30)


@pytest.mark.parametrize(
    ("responder", "message"),
    [
        (lambda prices: prices, "return a vector of integers"),
        (lambda prices: jnp.array([1]), r"shape \(1,\)"),
        (lambda prices: jnp.array([2, 2]), r"\[2, 2\], which the team doesn't have"),
        (lambda prices: jnp.array([1, 1]), r"worth 2, at prices where \[1, 2\] are worth 3"),
        (lambda prices: np.argsort(np.array(prices)), "JAX can't trace best_responses"),
        ("best", "a function or None"),
    ],
)
def test_a_bad_best_response_is_refused(responder, message):
    with pytest.raises(ValueError, match=message):
        build(lambda a: a, best_responses=[responder])


def test_bad_tables_and_teams_are_refused():
    with pytest.raises(ValueError, match=r"must have shape \(3, 3\): team 0's features, then"):
        games.of_waves({(0, 1): np.ones((6, 8))})
    with pytest.raises(ValueError, match=r"has the key \(0, 2\)"):
        games.of_waves({(0, 2): np.ones((3, 3))})
    with pytest.raises(ValueError, match="takes no Crowd"):
        build(lambda a: a, actions=[jt.Crowd(agents=2, actions=2)])


def test_shuffled_labels_change_no_table():
    table = games.prices()[0, 1]
    shuffled = pd.DataFrame(table).iloc[[2, 0, 1], [1, 2, 0]]
    np.testing.assert_array_equal(games.of_waves({(0, 1): shuffled}).potentials[0, 1], table)
