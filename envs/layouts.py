"""Random site layouts and names, for the generators."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np

from fleetgym.envs.arrays import Floats

Layout = Literal["uniform", "clustered", "lattice", "roads", "mixed"]


def scatter(random: np.random.Generator, count: int, layout: Layout) -> Floats:
    """Points in the unit square. `mixed` is `uniform` or `clustered`."""
    if layout == "uniform" or (layout == "mixed" and random.random() < 0.5):
        return random.random((count, 2))
    if layout == "lattice":  # as in a grid of streets, where many legs are equally long
        side = math.ceil(math.sqrt(count * random.uniform(1, 4)))
        crossings = np.divmod(random.permutation(side * side)[:count], side)
        on_lattice: Floats = (np.column_stack(crossings) + 0.5) / side
        return on_lattice
    if layout == "roads":  # straight ones, from a few junctions
        junctions = random.uniform(0.2, 0.8, (random.integers(1, 4), 2))
        far_ends = random.random((random.integers(5, 17), 2))
        near_ends = random.choice(junctions, len(far_ends))
        road, along = random.integers(len(far_ends), size=count), random.random((count, 1))
        on_roads: Floats = near_ends[road] + along * (far_ends - near_ends)[road]
        return on_roads
    clusters = int(random.integers(3, 9))
    centres = random.uniform(0.1, 0.9, (clusters, 2))
    spreads = random.uniform(0.03, 0.1, (clusters, 1))
    member = random.integers(clusters, size=count)
    points = centres[member] + spreads[member] * random.standard_normal((count, 2))
    reflected: Floats = 1 - np.abs(1 - np.abs(points))  # so that none pile up on the border
    return reflected


@lru_cache(maxsize=64)
def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))
