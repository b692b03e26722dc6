"""Rounding, blocks and views of travel."""

import math

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fleetgym.envs.settings import TravelSettings
from fleetgym.envs.travel import Travel


@pytest.mark.parametrize(
    ("settings", "length", "rounded"),
    [
        ({"round": "tenths"}, 2.39, 2.3),
        ({"round": "tenths"}, 7.5, 7.5),
        ({"round": "ceil"}, 2.01, 3),
        ({"round": "floor"}, 2.99, 2),
        ({"round": "nearest"}, 7.5, 8),
        ({"round": "nearest", "tsplib_rounding": True}, 7.5, 7),  # 8.2 - 0.7 is just under 7.5
    ],
)
def test_a_leg_and_the_matrix_round_alike(settings, length, rounded):
    points = np.array([[0.7, 0.0], [round(0.7 + length, 2), 0.0]])
    travel = Travel(points, TravelSettings(**settings))
    assert travel.distance(0, 1) == rounded
    assert travel.distance_matrix().tolist() == [[0, rounded], [rounded, 0]]


@pytest.mark.parametrize("given", [(), ("distances",), ("times",), ("distances", "times")])
def test_a_block_of_a_view_holds_its_legs(given):
    rng = np.random.default_rng(0)
    matrices = {kind: rng.uniform(1, 9, (4, 4)) * (1 - np.eye(4)) for kind in given}
    if given:
        matrices[given[-1]][3, 1] = math.inf
    whole = Travel(rng.uniform(0, 9, (4, 2)), TravelSettings(speed=30, round="tenths"), **matrices)
    places, origins, targets = np.array([3, 1, 1, 0]), np.array([0, 2]), np.array([1, 2, 3])
    view = whole.view(places)
    for block, leg in ((view.time_matrix, whole.time), (view.distance_matrix, whole.distance)):
        expected = [[leg(a, b) for b in places[targets]] for a in places[origins]]
        assert block(origins, targets) == pytest.approx(np.array(expected))
        assert math.isinf(expected[0][0]) == bool(given)


def test_a_layout_takes_one_core_and_leaves_the_callers_limit(monkeypatch):
    def threads():
        return [each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]]

    during, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda x: during.extend(threads()) or eigh(x))
    times = np.array([[0.0, 3, 4], [3, 0, 5], [4, 5, 0]])
    with threadpool_limits(2, "blas"):
        before, plane = threads(), Travel(None, TravelSettings(), times=times).plane
        assert (during, threads()) == ([1] * len(before), before)
    assert math.dist(plane[1], plane[2]) == pytest.approx(5)
