"""A routing task in the integers that the peers need.

What uses up a limit is rounded up and the limit down, so a peer's plan keeps the true limits.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetgym.envs.arrays import Floats, Ints
from fleetgym.envs.errors import InputError
from fleetgym.envs.instance import Instance
from fleetgym.envs.plan import Plan
from fleetgym.envs.registry import part_of

Tour = tuple[int, Sequence[int]]

MOST_SITES = 3000  # the peers keep several copies of each matrix
COST_UNITS = 1e5
LIMIT_UNITS = 1e6


class Limit(NamedTuple):
    use: Ints  # at each node, or on each leg
    most: int


@dataclass(frozen=True, kw_only=True)
class Task:
    """Nodes are numbered depots first. Each problem has `task_of` in its `peer_task.py`."""

    plane: Floats
    vehicles: list[int]
    ends: list[int]
    lengths: Ints
    """What a plan costs, besides the prizes that it misses."""
    most_length: int | None = None
    load: Limit | None
    duration: Limit | None
    """A leg includes the service at its end."""
    prizes: Ints | None = None
    """Without prizes, every site must be visited."""
    plan: Callable[[list[Tour]], Plan]

    @property
    def depots(self) -> int:
        return len(self.vehicles)

    @property
    def is_empty(self) -> bool:
        return len(self.lengths) == self.depots or not any(self.vehicles)


def task_for(peer: str, instance: Instance) -> Task:
    if instance.size > MOST_SITES:
        raise InputError(f"{peer} does not fit {instance.size} sites: its limit is {MOST_SITES}")
    task: Task = part_of(instance.problem, "baselines.{}.peer_task", "task_of")(peer, instance)
    return task


def scale_for(values: Floats, units: float) -> float:
    """The least power of ten that makes the values whole, if the largest stays within `units`."""
    finest = math.floor(math.log10(units / (float(values.max(initial=0)) or 1.0)))
    for power in range(min(0, finest), finest):
        scaled = values * 10.0**power
        if np.allclose(scaled, np.rint(scaled), rtol=1e-12, atol=0):
            return float(10.0**power)
    return float(10.0**finest)


def rounded(values: Floats, units: float) -> Ints:
    whole: Ints = np.rint(values * scale_for(values, units)).astype(np.int64)
    return whole


def limit_of(use: Floats, most: float, finer: float = 1.0) -> Limit | None:
    """`most` includes the tolerance, which leaves room for 0.1 × 10 to be a hair over 1."""
    if math.isinf(most):
        return None
    use = np.minimum(use, 2 * most + 1)
    scale = scale_for(use, LIMIT_UNITS) * finer
    return Limit(np.ceil(use * scale * (1 - 1e-12)).astype(np.int64), int(min(most * scale, 2**50)))
