from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from fleetgym.common.two_opt import MAX_SEGMENT, path_cost, two_opt

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


def cheapest_neighbour(costs, path):
    neighbours = (
        np.concatenate([path[:first], path[first:end][::-1], path[end:]])
        for first, end in combinations(range(1, len(path)), 2)
    )
    return min(costs[each[:-1], each[1:]].sum() for each in neighbours)


def test_a_crossing_is_removed_once():
    costs, path = cdist(SQUARE, SQUARE), np.array([0, 2, 1, 3, 0])
    assert two_opt(costs, path)
    assert path.tolist() == [0, 1, 2, 3, 0]
    assert not two_opt(costs, path)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("euclidean", [False, True])
def test_no_reversal_improves_the_result(seed, euclidean):
    rng = np.random.default_rng(seed)
    points, path = rng.random((14, 2)), np.arange(14)
    costs = cdist(points, points) if euclidean else rng.random((14, 14))
    assert two_opt(costs, path)
    assert (path[0], path[-1], sorted(path)) == (0, 13, list(range(14)))
    assert path_cost(costs, path) == pytest.approx(cheapest_neighbour(costs, path))


@pytest.mark.parametrize("segment", [MAX_SEGMENT, MAX_SEGMENT + 1])
def test_no_longer_segment_than_the_limit_is_reversed(segment):
    places, path = np.arange(segment + 2), np.array([0, *range(segment, 0, -1), segment + 1])
    # Only the one long reversal helps when legs between neighbours are all that is cheap.
    costs = np.where(abs(places[:, None] - places) == 1, 0.0, 1.0)
    assert two_opt(costs, path) == (segment == MAX_SEGMENT)


@pytest.mark.parametrize("path", [[0, 0], [0, 1, 0]])
def test_a_path_too_short_for_a_move_is_left_alone(path):
    assert not two_opt(cdist(SQUARE, SQUARE), np.array(path))
