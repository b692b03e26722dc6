"""Random site layouts and names, for the generators."""

from functools import lru_cache
from typing import Literal

import numpy as np

from fleetgym.envs.arrays import Floats

Layout = Literal["uniform", "clustered", "mixed"]


def scatter(random: np.random.Generator, count: int, layout: Layout) -> Floats:
    """Points in the unit square. `mixed` picks one of the other two layouts."""
    if layout == "uniform" or (layout == "mixed" and random.random() < 0.5):
        return random.random((count, 2))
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
