"""`jteamfp check`."""

from pathlib import Path

import numpy as np

import jteamfp as jt
from tests import examples
from tests.support.commands import masked_game, penalised_game


def test_payoffs_that_make_no_team_game_get_a_witness_by_name(command):
    header = 'NFG 1 R "" { "Ann" "Bob" "Cy" } { 2 2 2 }'
    Path("odd.nfg").write_text(header + " 0 0 0" * 7 + " 1 1 -1")
    said = command("check odd.nfg").out
    assert "pairwise: no: the payoff of 'Ann'" in said
    assert "covered by the theorem: no; it runs" in said
    assert "potentials: no: team 'Ann & Cy'" in command("check odd.nfg --teams Ann,Cy Bob", 1).out
    assert "covered by the theorem: yes" in command("check odd.nfg --teams 0,1 2").out


def test_a_game_that_is_not_zero_sum_gets_a_witness_by_name(command):
    Path("hunt.csv").write_text(",stag,hare\nstag,(4; 4),(0; 3)\nhare,(3; 0),(3; 3)")
    said = command("check hunt.csv").out
    assert "zero-sum: no: a move by 'rows' from 'stag' to 'hare'" in said
    assert "forbidden" not in said


def test_a_mask_is_reported_for_its_team_alone(command):
    jt.save_game(masked_game(), "game.json")
    said = command("check game.json").out
    assert "forbidden for rows: 1 of 3 joint actions: 'cheat'\n" in said
    assert "forbidden for columns" not in said
    assert "penalty" not in said


def test_a_penalty_is_reported_as_turned_into_the_mask(command):
    jt.save_game(penalised_game(), "game.json")
    said = command("check game.json").out
    assert "forbidden for rows: 1 of 3 joint actions: 'cheat'\n" in said
    assert "a huge penalty was turned into that mask" in said


def test_a_penalty_in_a_table_is_reported(command):
    Path("game.csv").write_text(",left,right\nup,0.4,-0.3\ndown,-0.2,0.1\ncheat,-1e9,-2e9\n")
    said = command("check game.csv").out
    assert "forbidden for rows: 1 of 3 joint actions: 'cheat'\n" in said
    assert "a huge penalty was turned into that mask" in said
    assert "zero-sum: yes" in said


def test_a_penalty_in_a_markov_game_is_reported(command):
    game = examples.markov()
    rewards = np.array(game.potentials[0, 1])
    rewards[1, 3] = -1e9
    penalised = jt.MarkovGame.from_potentials(
        game.actions,
        {(0, 1): rewards, (1, 0): -rewards.swapaxes(1, 2)},
        transitions=game.transitions,
        initial=game.initial,
        horizon=game.horizon,
    )
    jt.save_game(penalised, "game.json")
    said = command("check game.json").out
    assert "team 0: 1 of 4 joint actions, depending on the state, in 1 of 2 states: '1, 1'" in said
    assert "a huge penalty was turned into that mask" in said


def test_a_penalty_in_a_network_is_reported_for_its_agent(command):
    game = examples.ring()
    penalty = jt.Factor(winner=0, loser=1, agents=(2, 4), table=[[0, 0], [-1e9, -1e9]])
    jt.save_game(jt.NetworkGame.from_factors(game.actions, [*game.factors, penalty]), "game.json")
    assert "a huge penalty forbids 'agent 2' the action '1'" in command("check game.json").out


def test_a_markov_games_mask_is_counted_by_state(command):
    game = examples.markov()
    mask = np.array([[True, True, True, True], [True, True, True, False]])
    masked = jt.MarkovGame.from_potentials(
        game.actions,
        game.potentials,
        transitions=game.transitions,
        initial=game.initial,
        horizon=game.horizon,
        allowed=[None, mask],
    )
    jt.save_game(masked, "game.json")
    said = command("check game.json").out
    assert "Markov game: 2 states, horizon 3\n" in said
    assert "team 1: 1 of 4 joint actions, depending on the state, in 1 of 2 states: '1, 1'" in said
    assert "covered by the theorem: no" in said
