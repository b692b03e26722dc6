"""Multi-depot collection as a task for the peers."""

import math
from collections import Counter

import numpy as np

from fleetgym.baselines.mdvrp.savings import savings_tours
from fleetgym.baselines.peers.task import COST_UNITS, Task, limit_of, require_few, rounded
from fleetgym.envs.mdvrp.instance import MdvrpInstance

# Idle vehicles slow the peers, so a depot gets this many times the routes of savings, and a few.
AMPLE_FLEET = 1.5
SPARE_VEHICLES = 3


def task_of(peer: str, instance: MdvrpInstance) -> Task:
    require_few(peer, len(instance.nodes) - instance.depots)
    nodes, times = instance.nodes, instance.nodes.time_matrix()
    np.fill_diagonal(times, 0.0)
    vehicles = nodes.fleet.tolist()
    if np.isinf(instance.fleet).all():
        routes = Counter(depot for depot, _ in savings_tours(nodes, times))
        vehicles = [
            math.ceil(AMPLE_FLEET * routes[depot]) + SPARE_VEHICLES
            for depot in range(instance.depots)
        ]
    lengths = rounded(times, COST_UNITS)
    # PyVRP caps the price of a unit of overload, which must still outweigh a route of its own.
    finer = 10.0 if lengths.max() > COST_UNITS / 10 else 1.0
    return Task(
        plane=nodes.plane,
        vehicles=vehicles,
        ends=list(range(instance.depots)),
        lengths=lengths,
        load=limit_of(nodes.load, nodes.load_limit, finer),
        duration=limit_of(times + nodes.service, nodes.duration_limit),
        plan=nodes.plan,
    )
