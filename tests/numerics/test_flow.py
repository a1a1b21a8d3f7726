"""The integrator of many paths, on motion in a circle."""

import numpy as np

from jteamfp.numerics.flow import follow

STARTS = np.array([[1.0, 0], [0, 0.5]])


def turning(points):
    return points @ np.array([[0, 1], [-1, 0]])


def never(points):
    return np.zeros(len(points), bool)


def test_a_whole_turn_comes_back_with_its_length_and_reach():
    flow = follow(turning, STARTS, 2 * np.pi, never, most_steps=1000)
    np.testing.assert_allclose(flow.ends, STARTS, atol=5e-3)
    np.testing.assert_allclose(flow.lengths, [8, 4], rtol=0.01)
    np.testing.assert_allclose(flow.reaches, (1 + np.sqrt(2)) * np.array([1, 0.5]), rtol=0.01)
    assert not flow.is_cut_short.any()


def test_a_path_stops_when_it_arrives_or_runs_out_of_steps():
    flow = follow(turning, STARTS, 2 * np.pi, lambda points: points[:, 1] > 0.9, most_steps=1000)
    assert flow.is_cut_short.tolist() == [True, False]
    assert 0.9 < flow.ends[0, 1] < 1
    assert follow(turning, STARTS, 2 * np.pi, never, most_steps=5).is_cut_short.all()
