"""A short tour through all places. Generated budgets and budget sweeps are shares of its length.

Seeded instances depend on these tours, so a faster method must make the very same moves.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetgym.common.arrays import Features, Floats, Ints
from fleetgym.common.kernel import inner_inline_kernel, kernel
from fleetgym.common.two_opt import is_shorter

_LANES = 16  # scans are a multiple of this long, so that they are all vector instructions
_ROUNDING = np.float32(1e-5)  # more than single precision can lose, in coordinates within [-1, 1]


class _Sketch(NamedTuple):
    """A path in single precision, by position. After its end, the coordinates are NaN."""

    x: Features
    y: Features
    leg: Features  # to the next position
    # For each first position of a segment, the range of last ones that are yet to be tried.
    untried_from: Ints
    untried_to: Ints


def full_tour(points: Floats) -> Ints:
    """The points in the order of a closed tour from point 0, by nearest neighbour and 2-opt."""
    return np.asarray(_full_tours(points[None])[0][0, :-1])


def full_tour_lengths(points: Floats) -> Floats:
    """The length of the `full_tour` of each instance in a batch."""
    _, x, y = _full_tours(points)
    legs = np.hypot(x[:, 1:] - x[:, :-1], y[:, 1:] - y[:, :-1])
    return np.asarray(np.roll(legs, 1, axis=1).sum(axis=1))


def _full_tours(points: Floats) -> tuple[Ints, Floats, Floats]:
    """By [instance, position], each tour's points and their coordinates. It ends at its start."""
    closed = np.append(np.arange(points.shape[1], dtype=np.int64), 0)
    paths = np.tile(closed, (len(points), 1))
    x, y = (np.ascontiguousarray(points[:, closed, axis], np.float64) for axis in range(2))
    rough = np.full((3, len(closed) + _LANES), np.nan, np.float32)
    sketch = _Sketch(rough[0], rough[1], rough[2], closed.copy(), closed.copy())
    extents = np.abs(points).reshape(len(points), -1).max(axis=1).astype(np.float64)
    _order(paths, x, y, 1 / np.maximum(extents, 1e-300), np.empty(len(closed)), sketch)
    return paths, x, y


@kernel
def _order(
    paths: Ints, x: Floats, y: Floats, scales: Floats, squares: Floats, sketch: _Sketch
) -> None:
    for row in range(len(paths)):
        _order_by_nearest_neighbour(paths[row], x[row], y[row], squares)
        _two_opt(paths[row], x[row], y[row], scales[row], sketch)


@inner_inline_kernel
def _distance(x: Floats, y: Floats, first: int, second: int) -> float:
    east, north = x[first] - x[second], y[first] - y[second]
    return math.sqrt(east * east + north * north)


@inner_inline_kernel
def _swap(path: Ints, x: Floats, y: Floats, left: int, right: int) -> None:
    path[left], path[right] = path[right], path[left]
    x[left], x[right] = x[right], x[left]
    y[left], y[right] = y[right], y[left]


@inner_inline_kernel
def _order_by_nearest_neighbour(path: Ints, x: Floats, y: Floats, squares: Floats) -> None:
    for position in range(1, len(path) - 1):
        other_x, other_y = x[position:-1], y[position:-1]
        here_x, here_y, least_bits = x[position - 1], y[position - 1], np.iinfo(np.int64).max
        for other in range(len(other_x)):
            east, north = here_x - other_x[other], here_y - other_y[other]
            squares[other] = square = east * east + north * north
            # Positive floats sort like their bits, and only a minimum of integers is vectorised.
            least_bits = min(least_bits, int(np.float64(square).view(np.int64)))
        least = np.int64(least_bits).view(np.float64)
        for other in range(len(other_x)):  # two squares may have the same root
            if squares[other] <= least * (1 + 1e-15) and np.sqrt(squares[other]) == np.sqrt(least):
                _swap(path, x, y, position, position + other)
                break


@inner_inline_kernel
def _two_opt(path: Ints, x: Floats, y: Floats, scale: float, sketch: _Sketch) -> None:
    """First-improvement 2-opt. The sketch rules out nearly all other moves, many at once."""
    _draw(sketch, x, y, scale, 0, len(path))
    end, improving = len(path) - 1, True
    sketch.untried_from[:], sketch.untried_to[:] = 0, end
    while improving:
        improving = False
        for first in range(1, end - 1):
            last, stop = max(first + 1, sketch.untried_from[first]), sketch.untried_to[first]
            sketch.untried_from[first], sketch.untried_to[first] = end, 0
            while last < stop:
                last = _next_candidate(sketch, first, last, stop)
                if last < stop and _shortens(x, y, first, last):
                    for step in range((last - first + 1) // 2):
                        _swap(path, x, y, first + step, last - step)
                    _draw(sketch, x, y, scale, first - 1, last + 2)
                    _mark_untried(sketch, first, last, end)
                    improving, stop = True, end
                last += 1


@inner_inline_kernel
def _shortens(x: Floats, y: Floats, first: int, last: int) -> bool:
    old = _distance(x, y, first - 1, first) + _distance(x, y, last, last + 1)
    return is_shorter(_distance(x, y, first - 1, last) + _distance(x, y, first, last + 1), old)


@inner_inline_kernel
def _mark_untried(sketch: _Sketch, first: int, last: int, end: int) -> None:
    """After a reversal, each move that involves one of its legs must be tried again."""
    for earlier in range(first):
        sketch.untried_from[earlier] = min(sketch.untried_from[earlier], first - 1)
        sketch.untried_to[earlier] = max(sketch.untried_to[earlier], last + 1)
    sketch.untried_from[first : last + 2], sketch.untried_to[first : last + 2] = 0, end


@inner_inline_kernel
def _draw(sketch: _Sketch, x: Floats, y: Floats, scale: float, start: int, stop: int) -> None:
    exact_x, exact_y = x[start:stop], y[start:stop]
    rough_x, rough_y, leg = sketch.x[start:], sketch.y[start:], sketch.leg[start:]
    for at in range(stop - start):
        rough_x[at], rough_y[at] = exact_x[at] * scale, exact_y[at] * scale
    for at in range(stop - start - 1):
        east, north = rough_x[at + 1] - rough_x[at], rough_y[at + 1] - rough_y[at]
        leg[at] = np.sqrt(east * east + north * north)


@inner_inline_kernel
def _next_candidate(sketch: _Sketch, first: int, start: int, stop: int) -> int:
    """The first `last` from `start` on at which reversing may shorten the path, or else `stop`."""
    x, y, leg = sketch.x[start:], sketch.y[start:], sketch.leg[start:]
    before_x, before_y = sketch.x[first - 1], sketch.y[first - 1]
    first_x, first_y, saved = sketch.x[first], sketch.y[first], sketch.leg[first - 1] + _ROUNDING
    found = none = np.int32(stop - start)
    for at in range((stop - start + _LANES - 1) // _LANES * _LANES):
        east, north = x[at] - before_x, y[at] - before_y
        head = east * east + north * north
        east, north = x[at + 1] - first_x, y[at + 1] - first_y
        tail, old = east * east + north * north, saved + leg[at]
        # The roots of `head` and `tail` add up to less than `old`, without taking roots.
        rest = old * old - head - tail
        may_shorten = (rest > np.float32(0)) & (rest * rest > np.float32(4) * head * tail)
        found = min(found, np.int32(at) if may_shorten else none)
    return start + int(found)
