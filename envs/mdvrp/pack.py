"""The data of `MDVRP-v0`'s rules, from an instance or from a generated batch."""

from typing import Any

import numpy as np

from fleetgym.common.arrays import Floats, Ints, padded
from fleetgym.envs.batches import distances_from
from fleetgym.envs.mdvrp.batch import MdvrpBatch
from fleetgym.envs.mdvrp.columns import NodeColumn
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.packing import Fields, first_nonzero, longest_lines, padder, store, unit_squares
from fleetgym.envs.rules import Shape
from fleetgym.envs.tolerance import with_tolerance


def pack(instance: MdvrpInstance, shape: Shape) -> Fields:
    nodes, times = instance.nodes, instance.nodes.time_matrix()
    return {"times": padded(times, shape[0], shape[0])} | _derived(
        shape,
        straight=instance.travel.times_are_straight_lines,
        to_depots=times[:, : nodes.depots].T,
        longest_leg=times.max(),
        plane=nodes.plane,
        square=instance.travel.unit_square()[nodes.place],
        load=nodes.load,
        service=nodes.service,
        fleet=instance.fleet,
        load_limit=np.array(nodes.load_limit),
        duration_limit=np.array(nodes.duration_limit),
    )


def store_batch(data: Any, slots: Ints, batch: MdvrpBatch, shape: Shape) -> None:
    """It leaves `times` unwritten, which would take half of the time and nearly all the memory."""
    fields = _derived(
        shape,
        straight=True,
        to_depots=distances_from(batch.points, batch.depots),
        longest_leg=longest_lines(batch.points.swapaxes(1, 2).copy()),
        plane=batch.points,
        square=unit_squares(batch.points),
        load=batch.demand,
        service=batch.service,
        fleet=batch.vehicles[:, None].repeat(batch.depots, axis=1),
        load_limit=with_tolerance(batch.capacity),
        duration_limit=with_tolerance(batch.max_duration),
    )
    store(data, slots, fields)


def _derived(
    shape: Shape,
    *,
    straight: bool,
    to_depots: Floats,
    longest_leg: Floats,
    plane: Floats,
    square: Floats,
    load: Floats,
    service: Floats,
    fleet: Floats,
    load_limit: Floats,
    duration_limit: Floats,
) -> Fields:
    """Every field but `times`."""
    (width, most_depots), (depots, nodes) = shape, to_depots.shape[-2:]
    pad, visits = padder(load_limit.shape), nodes - depots
    longest_leg = first_nonzero(longest_leg, 1.0)
    longest_plan = 2 * max(1, visits) * longest_leg
    limited = fleet.min(axis=-1) < visits
    features = np.zeros((*load_limit.shape, width, len(NodeColumn)), np.float32)
    features[..., :nodes, NodeColumn.X] = square[..., 0]
    features[..., :nodes, NodeColumn.Y] = square[..., 1]
    features[..., :depots, NodeColumn.IS_DEPOT] = 1
    features[..., :nodes, NodeColumn.LOAD] = load / load_limit[..., None]
    features[..., :nodes, NodeColumn.SERVICE] = service / duration_limit[..., None]
    homeward, longest = to_depots + service[..., None, :], longest_leg[..., None, None]
    unit = duration_limit[..., None, None] + longest
    sketch = np.zeros((*load_limit.shape, 2 + most_depots, width), np.float32)
    sketch[..., :2, :nodes] = (plane - plane[..., :1, :]).swapaxes(-1, -2) / unit
    sketch[..., 2 : 2 + depots, :nodes] = 1 - (longest + homeward) / unit
    return {
        "straight": np.array(straight),
        "sketch": sketch,
        "homeward": pad(homeward, most_depots, width),
        "load": pad(load, width),
        "service": pad(service, width),
        # An unlimited fleet has a vehicle for each node.
        "fleet": pad(np.minimum(fleet, nodes).astype(np.int64), most_depots),
        "depots": np.array(depots),
        "nodes": np.array(nodes),
        "load_limit": load_limit,
        "duration_limit": duration_limit,
        "plane": pad(plane, width),
        "features": features,
        "heaviest": load.max(axis=-1),
        "longest_leg": longest_leg,
        # So large that any plan within the fleet beats any plan beyond it.
        "extra_route_penalty": longest_plan,
        "reward_scale": longest_leg.copy(),
        "worst_return": -longest_plan * (1 + limited * visits),
    }
