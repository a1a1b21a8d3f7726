"""Shuffling labels, adding a constant for one team and adding a forbidden action change nothing."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jteamfp as jt
from jteamfp.seam.registry import form_of
from tests.support import forms
from tests.support.forbidding import forbidding

GAMES = {
    "tables": forms.tables,
    "crowds": forms.crowds,
    "factored": forms.factored,
    "network": forms.network,
    "markov": forms.markov,
    "endless": forms.endless,
}
REFUSED = {("crowds", "SmoothFP"), ("markov", "SmoothFP"), ("endless", "SmoothFP")}
CASES = [(form, rule) for form in GAMES for rule in forms.RULE_NAMES if (form, rule) not in REFUSED]
# It shares the loop of the other tables, so one rule is enough.
GAMES["higher"] = forms.higher
CASES.append(("higher", "TeamFP"))
SHORT = {"steps": 200, "trials": 2}


def rebuilt(game, potentials, **options):
    """Return the game with other potentials, and other options of its builder."""
    if isinstance(game, jt.TeamGame):
        return jt.TeamGame.from_potentials(game.actions, potentials, **options)
    model = {"transitions": game.transitions, "initial": game.initial, "horizon": game.horizon}
    model["discount"] = game.discount
    return jt.MarkovGame.from_potentials(game.actions, potentials, **{**model, **options})


def assert_same_exact_answers(game, other):
    ours = jt.predicted_limit(game, forms.learners_for(game, "TeamFP"))
    theirs = jt.predicted_limit(other, forms.learners_for(other, "TeamFP"))
    np.testing.assert_allclose(ours.team_tng, theirs.team_tng, atol=1e-6)
    for strategy, other_strategy in zip(ours.strategies, theirs.strategies):
        np.testing.assert_allclose(strategy, other_strategy, atol=1e-6)
    if form_of(game).is_pairwise:
        assert jt.team_nash_gap(game, jt.solve(other).strategies).sum() < 1e-6


# Labels


def shuffled(array, random, dims=None):
    """Return an array whose entries are in a random order along each axis, labelled by number."""
    labelled = xr.DataArray(array, coords=[np.arange(n) for n in np.shape(array)], dims=dims)
    for dim, size in labelled.sizes.items():
        labelled = labelled.isel({dim: random.permutation(size)})
    if dims is None and labelled.ndim <= 2:
        return labelled.to_pandas()
    return labelled


def with_shuffled_labels(game, random):
    if isinstance(game, jt.NetworkGame):
        factors = []
        for factor in game.factors:
            table = shuffled(factor.table, random)
            factors.append(jt.Factor(**{**vars(factor), "table": table}))
        return jt.NetworkGame.from_factors(game.actions, factors)

    potentials = {}
    for teams, table in game.potentials.items():
        if isinstance(table, jt.LowRank):
            left = pd.DataFrame(table.left).sample(frac=1, random_state=random)
            right = pd.DataFrame(table.right).sample(frac=1, random_state=random)
            potentials[teams] = jt.LowRank(left, right)
        else:
            potentials[teams] = shuffled(table, random)
    if isinstance(game, jt.TeamGame):
        return rebuilt(game, potentials, action_names=game.action_names)
    return rebuilt(
        game,
        potentials,
        transitions=shuffled(game.transitions, random),
        initial=shuffled(game.initial, random),
        action_names=game.action_names,
        state_names=game.state_names,
    )


@pytest.mark.parametrize("form", GAMES)
def test_shuffled_labels_change_no_exact_answer(form):
    for seed in range(3):
        random = np.random.default_rng(seed)
        game = GAMES[form](seed)
        assert_same_exact_answers(game, with_shuffled_labels(game, random))

        strategies = [random.dirichlet(np.ones(size)) for size in game.joint_sizes]
        labelled = [shuffled(strategy, random) for strategy in strategies]
        gaps = jt.team_nash_gap(game, strategies)
        np.testing.assert_allclose(jt.team_nash_gap(game, labelled), gaps)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "rule"), CASES)
def test_shuffled_labels_change_no_run(form, rule):
    random = np.random.default_rng(0)
    game = GAMES[form]()
    beliefs = [random.dirichlet(np.ones(size)) for size in game.joint_sizes]
    learners = forms.learners_for(game, rule)
    ds = jt.simulate(game, learners, start=jt.Start(beliefs=beliefs), **SHORT)

    start = jt.Start(beliefs=[shuffled(belief, random) for belief in beliefs])
    if rule == "Stationary":
        learners[0] = jt.Stationary(shuffled(learners[0].strategy, random))
    again = jt.simulate(with_shuffled_labels(game, random), learners, start=start, **SHORT)
    np.testing.assert_array_equal(again["tng"], ds["tng"])
    np.testing.assert_array_equal(again["marginal"], ds["marginal"])


# A constant


def with_a_constant(game, constant):
    """Return the game in which team 0 always earns `constant` more."""
    if isinstance(game, jt.NetworkGame):  # where another team must pay it
        first, *others = game.factors
        raised = jt.Factor(**{**vars(first), "table": first.table + constant})
        return jt.NetworkGame.from_factors(game.actions, [raised, *others])
    teams = min(key for key in game.potentials if key[:2] == (0, 1))
    table = game.potentials[teams]
    if isinstance(table, jt.LowRank):
        left = np.c_[table.left, np.full(len(table.left), constant)]
        raised = jt.LowRank(left, np.c_[table.right, np.ones(len(table.right))])
    else:
        raised = table + constant
    return rebuilt(game, {**game.potentials, teams: raised})


@pytest.mark.parametrize("form", GAMES)
def test_a_constant_changes_no_exact_answer(form):
    for seed, constant in enumerate([1e6, -1e6, 37.5]):
        game = GAMES[form](seed)
        assert_same_exact_answers(game, with_a_constant(game, constant))


@pytest.mark.slow
@pytest.mark.parametrize(("form", "rule"), [case for case in CASES if case[1] != "QLearning"])
def test_a_constant_changes_no_run(form, rule):
    """Q-learning is left out: its Q starts at 0, so by its definition it feels a constant."""
    game = GAMES[form]()
    learners = forms.learners_for(game, rule)
    ds = jt.simulate(with_a_constant(game, 0.0), learners, **SHORT)
    for constant in (1e6, -1e6):
        again = jt.simulate(with_a_constant(game, constant), learners, **SHORT)
        np.testing.assert_allclose(again["marginal"], ds["marginal"], atol=1e-6)
        np.testing.assert_allclose(again["tng"], ds["tng"], atol=1e-4)


# A forbidden action


def ways_to_forbid(form):
    """Return the values of `by_mask` to try. A network takes no `allowed=`."""
    return [False] if form == "network" else [False, True]


@pytest.mark.parametrize("form", GAMES)
@pytest.mark.parametrize("rule", ["TeamFP", "IndependentTeamFP", "BinaryTeamFP"])
def test_a_forbidden_action_changes_no_limit_and_no_value(form, rule):
    for seed in range(2):
        game = GAMES[form](seed)
        expected = jt.predicted_limit(game, forms.learners_for(game, rule))
        for by_mask in ways_to_forbid(form):
            wider = forbidding(game, seed, by_mask)
            found = jt.predicted_limit(wider.game, forms.learners_for(game, rule))
            np.testing.assert_allclose(found.team_tng, expected.team_tng, atol=1e-6)
            np.testing.assert_allclose(found.bound, expected.bound)
            for ours, allowed, theirs in zip(found.strategies, wider.allowed, expected.strategies):
                np.testing.assert_allclose(ours[..., allowed], theirs, atol=1e-6)
            if form_of(game).is_pairwise:
                assert jt.solve(wider.game).tng < 1e-6
            if len(game.actions) == 2:  # with more teams, values need not be unique
                np.testing.assert_allclose(
                    jt.solve(wider.game).values, jt.solve(game).values, atol=1e-6
                )


def mean_and_error(values):
    """Return the mean over the first axis, and its standard error."""
    return values.mean(axis=0), values.std(axis=0) / np.sqrt(len(values))


@pytest.mark.slow
@pytest.mark.parametrize(("form", "rule"), CASES)
def test_a_forbidden_action_is_never_played_and_changes_no_runs_law(form, rule):
    """The draws differ with the number of actions, so the runs agree only in law.

    `BinaryTeamFP` tries a forbidden action and declines it. It has the smaller game's limit, but
    moves more slowly, so the law of a short run differs.
    """
    game = GAMES[form]()
    options = {"steps": 12, "trials": 4000, "record": 1}
    learners = forms.learners_for(game, rule)
    start = jt.Start(actions=[0] * len(game.actions))
    expected, expected_error = mean_and_error(
        jt.simulate(game, learners, start=start, **options)["team_tng"].values
    )

    for by_mask in ways_to_forbid(form):
        wider = forbidding(game, 0, by_mask)
        first_allowed = [int(mask.argmax()) for mask in wider.allowed]
        if rule == "Stationary":
            learners[0] = jt.Stationary(first_allowed_actions(wider))
        ds = jt.simulate(wider.game, learners, start=jt.Start(actions=first_allowed), **options)
        found, error = mean_and_error(ds["team_tng"].values)
        if rule != "BinaryTeamFP":
            assert (np.abs(found - expected) <= 5 * np.hypot(error, expected_error) + 1e-6).all()

        from_a_random_start = jt.simulate(wider.game, learners, **{**options, "trials": 400})
        first_agents = np.unique(ds["agent_team"], return_index=True)[1]
        for agent, place in zip(first_agents, wider.places):
            assert from_a_random_start["marginal"].sel(agent=agent, choice=place).max() == 0


def first_allowed_actions(wider):
    """Return team 0's strategy, agent by agent, in which all take their first allowed action."""
    strategy = forms.first_actions(wider.game)
    if wider.places[0] == 0:
        agents = getattr(wider.game.actions[0][0], "agents", 1)
        strategy[:agents] = np.roll(strategy[:agents], 1, axis=1)
    return strategy
