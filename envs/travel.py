"""Distances and travel times between places."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetgym.common.arrays import Floats, Ints
from fleetgym.common.blas import one_blas_thread
from fleetgym.envs.settings import TravelSettings
from fleetgym.envs.streets import Streets

EARTH_RADIUS_KM = 6371.0088
_BLOCK_CELLS = 1 << 20  # a matrix is filled in blocks, so that temporaries stay small
_ROUNDING_SLACK = 1e-9  # a distance of exactly 5 may be computed as 4.999…


@dataclass(frozen=True, eq=False)
class Travel:
    """Distances and travel times by place index. A forbidden leg is infinite in both.

    `distance` and `time` price one leg in plain Python, for the checkers. Everything else uses the
    matrices, which are computed on each call and not kept: at 10,000 places one takes 800 MB.
    """

    points: Floats | None
    """One row for each place: x, y, or latitude, longitude when `geographic`."""
    settings: TravelSettings
    geographic: bool = False
    distances: Floats | None = None
    times: Floats | None = None
    matrix_rows: NDArray[Any] | None = None
    """Each place's row and column in the given matrices, where places share them. See `view`."""
    streets: Streets | None = None
    """The roads that the matrices come from, for maps."""

    @property
    def matrices(self) -> dict[str, Floats]:
        """The matrices that the user gave, by the names `distances` and `times`."""
        given = {"distances": self.distances, "times": self.times}
        rows = self.matrix_rows
        return {
            kind: matrix if rows is None else matrix[np.ix_(rows, rows)]
            for kind, matrix in given.items()
            if matrix is not None
        }

    @property
    def has_matrix(self) -> bool:
        return self.distances is not None or self.times is not None

    @property
    def times_are_straight_lines(self) -> bool:
        """Whether each time is the Euclidean distance between two `points`, with nothing added."""
        factors = (self.settings.detour, self.minutes_per_distance)
        is_flat = not (self.has_matrix or self.geographic)
        return is_flat and factors == (1, 1) and self.settings.round == "none"

    @cached_property
    def has_forbidden_legs(self) -> bool:
        given = (self.distances, self.times)
        return any(matrix is not None and matrix.max() == math.inf for matrix in given)

    @property
    def time_unit(self) -> str:
        return "min" if self.settings.speed or self.times is not None else self.distance_unit

    @property
    def distance_unit(self) -> str:
        return "km" if self.geographic else ""

    @property
    def minutes_per_distance(self) -> float:
        return 60 / self.settings.speed if self.settings.speed else 1.0

    def distance(self, origin: int, target: int) -> float:
        """The length of one leg."""
        if self._is_forbidden(origin, target):
            return math.inf
        if self.distances is not None:
            length = float(self.distances[self._cell(origin, target)])
        elif self.points is None:
            return self.time(origin, target) / self.minutes_per_distance
        else:
            flat = _tsplib_length if self.settings.tsplib_rounding else math.dist
            measure = _great_circle if self.geographic else flat
            points = self._point_list
            length = measure(points[origin], points[target]) * self.settings.detour
        if self.settings.round == "none":
            return length
        scale, offset = self.rounding
        return math.floor(length * scale + offset) / scale + 0.0  # adding zero turns -0.0 into 0.0

    @cached_property
    def _point_list(self) -> list[list[float]]:
        """Plain Python reads a list several times as fast as an array."""
        return [] if self.points is None else list(self.points.tolist())

    @cached_property
    def rounding(self) -> tuple[float, float]:
        """The scale and offset in ``floor(length * scale + offset) / scale``."""
        slack = 0.0 if self.settings.tsplib_rounding else _ROUNDING_SLACK
        scale = {"tenths": 10.0, "ceil": -1.0}.get(self.settings.round, 1.0)
        return scale, slack + 0.5 * (self.settings.round == "nearest")

    def time(self, origin: int, target: int) -> float:
        """The travel time of one leg."""
        if self.times is None:
            return self.distance(origin, target) * self.minutes_per_distance
        if self._is_forbidden(origin, target):
            return math.inf
        return float(self.times[self._cell(origin, target)])

    def _cell(self, origin: int, target: int) -> tuple[int, int]:
        rows = self.matrix_rows
        return (origin, target) if rows is None else (rows[origin], rows[target])

    def _is_forbidden(self, origin: int, target: int) -> bool:
        if not self.has_forbidden_legs:
            return False
        given = (matrix for matrix in (self.distances, self.times) if matrix is not None)
        return any(matrix[self._cell(origin, target)] == math.inf for matrix in given)

    def distance_matrix(self, origins: Ints | None = None, targets: Ints | None = None) -> Floats:
        """A new matrix of distances from `origins` to `targets`, which default to all places."""
        if self.distances is not None:
            matrix = self._block(self.distances, origins, targets)
        elif self.points is None:
            return self.time_matrix(origins, targets) / self.minutes_per_distance
        else:
            sources, ends = (
                self.points if x is None else self.points[x] for x in (origins, targets)
            )
            matrix = straight_lines(sources, self.geographic, ends)
            matrix *= self.settings.detour
        if self.settings.round != "none":
            scale, offset = self.rounding
            if scale != 1:  # each pass over a large matrix counts
                matrix *= scale
            matrix += offset
            np.floor(matrix, out=matrix)
            if scale != 1:
                matrix /= scale
                matrix += 0.0
        if self.times is not None and self.has_forbidden_legs:
            matrix[np.isinf(self._block(self.times, origins, targets))] = math.inf
        return matrix

    def time_matrix(self, origins: Ints | None = None, targets: Ints | None = None) -> Floats:
        """A new matrix of travel times from `origins` to `targets`, which default to all places."""
        if self.times is None:
            matrix = self.distance_matrix(origins, targets)
            matrix *= self.minutes_per_distance
            return matrix
        matrix = self._block(self.times, origins, targets)
        if self.distances is not None and self.has_forbidden_legs:
            matrix[np.isinf(self._block(self.distances, origins, targets))] = math.inf
        return matrix

    def _block(self, matrix: Floats, origins: Ints | None, targets: Ints | None) -> Floats:
        """A copy of part of a given matrix."""
        if self.matrix_rows is None and origins is None and targets is None:
            return matrix.copy()
        rows = np.arange(len(matrix)) if self.matrix_rows is None else self.matrix_rows
        chosen = (rows if each is None else rows[each] for each in (origins, targets))
        block: Floats = matrix[np.ix_(*chosen)]
        return block

    def view(self, places: Ints) -> "Travel":
        """Travel between the given places, in that order, without a copy of any matrix.

        A place may come many times, as when orders share a site.
        """
        points = None if self.points is None else self.points[places]
        rows = places if self.matrix_rows is None else self.matrix_rows[places]
        shared = rows if self.has_matrix else None
        view = replace(self, points=points, matrix_rows=shared)
        vars(view)["has_forbidden_legs"] = self.has_forbidden_legs  # saves a pass over the matrix
        return view

    def among(self, places: list[int]) -> "Travel":
        """Like `view`, but with matrices of its own that hold only the given places."""
        view = self.view(np.array(places, np.int64))
        own: dict[str, Any] = view.matrices
        return replace(view, matrix_rows=None, **own)

    def line(self, places: Sequence[int]) -> Floats:
        """The points of a drive that calls at these places, along the streets if there are any.

        They are like `points`, or in the frame of `plane` if there are none.
        """
        stops: Floats = (self.plane if self.points is None else self.points)[list(places)]
        return self.streets.through(stops) if self.streets and len(stops) else stops

    @cached_property
    def plane(self) -> Floats:
        """Flat x, y for each place: the coordinates, projected if need be, or else a layout
        that fits the matrix. The scale is arbitrary."""
        if self.points is None:
            if self.matrix_rows is None:
                return _layout(self.time_matrix())
            return replace(self, matrix_rows=None).plane.take(self.matrix_rows, axis=0)
        return self.flatten(self.points)

    def flatten(self, points: Floats) -> Floats:
        """Other points, such as those of a `line`, in the frame of `plane`."""
        if self.points is None or not self.geographic:
            return points
        north, east = (np.radians(points) - np.radians(self.points[0])).T
        east = (east + np.pi) % (2 * np.pi) - np.pi  # across the date line too
        flat: Floats = np.column_stack([east * self._narrowing, north])
        return flat * EARTH_RADIUS_KM

    @cached_property
    def _narrowing(self) -> float:
        return 1.0 if self.points is None else float(np.cos(np.radians(self.points).T[0].mean()))

    def unit_square(self) -> Floats:
        """`plane`, moved and scaled to fill the unit square without distortion."""
        shifted: Floats = self.plane - self.plane.min(axis=0)
        return shifted / (float(shifted.max()) or 1.0)


def straight_lines(points: Floats, geographic: bool, targets: Floats | None = None) -> Floats:
    """Euclidean distances, or great-circle ones in km, from each point to each target.

    The targets default to the points themselves.
    """
    targets = points if targets is None else targets
    (first, second), (to_first, to_second) = (
        np.ascontiguousarray((np.radians(each) if geographic else each).T)
        for each in (points, targets)
    )
    matrix = np.empty((len(points), len(targets)))
    step = max(1, _BLOCK_CELLS // max(1, len(targets)))
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        along, across = first[rows, None] - to_first, second[rows, None] - to_second
        if geographic:
            matrix[rows] = arcs_km(first[rows, None], to_first, across)
        else:
            np.sqrt(along * along + across * across, out=matrix[rows])
    return matrix


def arcs_km(from_latitude: Floats, to_latitude: Floats, east: Floats) -> Floats:
    """Great-circle distances, from angles in radians."""
    narrowing = np.cos(from_latitude) * np.cos(to_latitude)
    haversine = np.sin((to_latitude - from_latitude) / 2) ** 2 + narrowing * np.sin(east / 2) ** 2
    arcs: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return arcs


def _tsplib_length(origin: list[float], target: list[float]) -> float:
    """TSPLIB's formula, whose last digit may differ from that of `math.dist`."""
    along, across = origin[0] - target[0], origin[1] - target[1]
    return math.sqrt(along * along + across * across)


def _great_circle(origin: list[float], target: list[float]) -> float:
    north, east = math.radians(target[0] - origin[0]), math.radians(target[1] - origin[1])
    narrowing = math.cos(math.radians(origin[0])) * math.cos(math.radians(target[0]))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))


@one_blas_thread()
def _layout(matrix: Floats, landmarks: int = 256) -> Floats:
    """Classical multidimensional scaling, from a sample of places so that it stays linear."""
    if matrix.max() == math.inf:  # a forbidden leg counts as its reverse, or else as the longest
        matrix = np.where(np.isinf(matrix), matrix.T, matrix)
        matrix[np.isinf(matrix)] = matrix[np.isfinite(matrix)].max()
    sample = np.linspace(0, len(matrix) - 1, min(len(matrix), landmarks)).astype(int)
    squared = ((matrix[:, sample] + matrix[sample].T) / 2) ** 2
    centred = squared - squared[sample].mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(-centred[sample] / 2)
    floor = max(float(values[-1]), 1e-12) * 1e-9
    layout: Floats = -centred @ (vectors[:, -2:] / np.sqrt(np.maximum(values[-2:], floor))) / 2
    return np.ascontiguousarray(layout[:, ::-1])
