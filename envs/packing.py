"""What the problems share in turning instances into the data of their rules.

Each problem derives its data in NumPy, from the last axes of its arrays. So the same code packs
one instance, and a batch that has a leading axis.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from fleetgym.common.arrays import Floats, Ints, padded
from fleetgym.common.kernel import inner_inline_kernel, kernel

Fields = dict[str, Any]
"""Some fields of a problem's data, by name."""

_LANES = 8


def padder(batch_shape: tuple[int, ...]) -> Callable[..., Any]:
    """`padded`, for the axes that follow those of the batch."""
    return lambda array, *lengths, fill=0: padded(array, *batch_shape, *lengths, fill=fill)


def first_nonzero(*choices: Any) -> Floats:
    """Python's `or`, for each instance."""
    chosen = np.asarray(choices[-1], np.float64)
    for choice in choices[-2::-1]:
        chosen = np.where(choice != 0, choice, chosen)
    return chosen


def unit_squares(plane: Floats) -> Floats:
    """`Travel.unit_square` of each instance."""
    by_axis = np.ascontiguousarray(plane.swapaxes(-1, -2))  # NumPy is slow over a short last axis
    shifted = by_axis - by_axis.min(axis=-1, keepdims=True)
    shifted /= first_nonzero(shifted.max(axis=(-2, -1), keepdims=True), 1.0)
    return np.asarray(shifted.swapaxes(-1, -2))


def store(data: Any, slots: Ints, fields: Mapping[str, Any]) -> None:
    for name, rows in fields.items():
        getattr(data, name)[slots] = rows


def store_straight_lines(matrices: Floats, slots: Ints, points: Floats, factor: float) -> Floats:
    """Write each instance's distances, times `factor`, into its slot. Returns each one's largest.

    They are those of `straight_lines` to the last bit.
    """
    longest = np.zeros(points.shape[:2])
    _fill_matrices(matrices, slots, points[..., 0].copy(), points[..., 1].copy(), factor, longest)
    return np.asarray(longest.max(axis=1))


def longest_lines(axes: Floats) -> Floats:
    """The largest of each instance's `straight_lines`, from points by [instance, axis, place]."""
    squares = np.zeros(axes.shape[::2])
    _raise_to_farthest(axes, squares)
    return np.asarray(np.sqrt(squares.max(axis=1)))


@kernel
def _raise_to_farthest(axes: Floats, squares: Floats) -> None:
    for row in range(len(axes)):
        x, y, most = axes[row, 0], axes[row, 1], squares[row]
        for origin in range(len(x)):
            from_x, from_y = x[origin], y[origin]
            for target in range(origin):
                east, north = from_x - x[target], from_y - y[target]
                square = east * east + north * north
                most[target] = square if square > most[target] else most[target]


@kernel
def _fill_matrices(
    matrices: Floats, slots: Ints, xs: Floats, ys: Floats, factor: float, longest: Floats
) -> None:
    for row in range(len(slots)):
        fill_matrix(matrices[slots[row]], xs[row], ys[row], factor, longest[row])


@inner_inline_kernel
def fill_matrix(matrix: Floats, x: Floats, y: Floats, factor: float, farthest: Floats) -> None:
    """One instance's part of `store_straight_lines`. It raises `farthest`, which is by place."""
    # The last few targets are done with some before them, so that all loops are whole vectors.
    parts = (0, len(x) - len(x) % _LANES), (max(0, len(x) - _LANES), len(x))
    for origin in range(len(x)):
        line, from_x, from_y = matrix[origin], x[origin], y[origin]
        for start, stop in parts:
            to_x, to_y, lengths, most = x[start:], y[start:], line[start:], farthest[start:]
            for target in range(stop - start):
                east, north = from_x - to_x[target], from_y - to_y[target]
                lengths[target] = length = math.sqrt(east * east + north * north) * factor
                most[target] = length if length > most[target] else most[target]
        for padding in range(len(x), len(line)):
            line[padding] = 0.0
    matrix[len(x) :] = 0.0
