"""The view's data: tables of each instance, work space, and the facts of one decision."""

from typing import NamedTuple

import numpy as np

from fleetgym.baselines.neighbours import nearest_neighbours
from fleetgym.common.arrays import Flags, Floats, Ints, padded
from fleetgym.envs.mdvrp.masks import Data

TOKENS = 20
NEIGHBOURS = 32  # listed for each site
SURROUNDINGS = 40  # the nodes, tokens included, that the features of a neighbourhood sum over


class InstanceTables(NamedTuple):
    """What is computed once, with a row for each instance."""

    round_trip: Floats  # [depot, node]
    remoteness: Floats  # the round trip from the nearest depot
    route_share: Floats  # of a route's load or time, whichever a visit takes more of
    leg: Floats  # a visit's likely travel from another
    neighbours: Ints
    visit_cost: Floats  # the likely cost of a mean visit


class Scratch(NamedTuple):
    """Work space for one episode at a time."""

    waiting: Ints  # the sites that are not yet visited
    offered: Flags  # by node
    best_trip: Floats  # by node: the round trip from the nearest depot that has a vehicle left
    detour: Floats  # by node: what a visit would add to the rest of the route
    nodes: Ints  # those in view, then their surroundings
    keys: Floats  # of a selection; later, the lengths of the spanning tree's edges
    # The minimum spanning tree, by position in `nodes`:
    parent: Ints
    order: Ints  # in which the nodes joined
    subtree_load: Floats
    bottleneck: Floats  # the longest edge between the vehicle and the node


class DecisionPoint(NamedTuple):
    """The facts of one episode's next choice."""

    slot: int
    row: int
    here: int
    depot: int
    anchor: int  # the most remote site that waits or is on the open route
    target: int  # the anchor if it can still be visited, and else the depot
    waiting: int  # the length of `Scratch.waiting`
    room: float  # the capacity that is left after the target's load
    slack: float  # the time that is left after the target and the way home
    scale: float  # the mean travel to the nearest candidates, which is the features' unit of length
    axis: tuple[float, float]  # the direction that counts as ahead


def instance_tables(data: Data) -> InstanceTables:
    width, rows = data.load.shape[1], []
    for slot, (depots, nodes) in enumerate(zip(data.depots, data.nodes, strict=True)):
        times = data.times[slot, :nodes, :nodes]
        round_trip = times[:depots] + times[:, :depots].T
        remoteness = round_trip[data.fleet[slot, :depots] > 0].min(axis=0, initial=1e300)
        near = nearest_neighbours(times, depots, NEIGHBOURS)
        legs = np.take_along_axis(times, near[:, 1:3], axis=1)
        leg = np.minimum(legs.mean(axis=1), remoteness / 2) if legs.size else remoteness / 2
        at_work = np.maximum(data.duration_limit[slot] - 0.8 * remoteness, 1e-300)
        route_share = np.maximum(
            data.load[slot, :nodes] / data.load_limit[slot],
            np.minimum(data.service[slot, :nodes] + leg, at_work) / at_work,
        )
        costs = (route_share * remoteness + leg)[depots:]
        rows.append(
            InstanceTables(
                round_trip=padded(round_trip, data.fleet.shape[1], width),
                remoteness=padded(remoteness, width),
                route_share=padded(route_share, width),
                leg=padded(leg, width),
                neighbours=padded(near, width, NEIGHBOURS),
                visit_cost=np.array(costs.sum() / max(1, len(costs)) or data.longest_leg[slot]),
            )
        )
    return InstanceTables(*map(np.stack, zip(*rows, strict=True)))


def new_scratch(width: int) -> Scratch:
    nodes, parent, order = np.zeros((3, SURROUNDINGS), np.int64)
    keys, subtree_load, bottleneck = np.zeros((3, SURROUNDINGS))
    best_trip, detour = np.zeros((2, width))
    waiting, offered = np.zeros(width, np.int64), np.zeros(width, np.bool_)
    return Scratch(
        waiting, offered, best_trip, detour, nodes, keys, parent, order, subtree_load, bottleneck
    )
