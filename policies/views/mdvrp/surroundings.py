"""The features of a site that depend on the sites around it, those out of view included."""

import numpy as np

from fleetgym.common.arrays import Features
from fleetgym.common.kernel import inline_kernel, kernel
from fleetgym.envs.mdvrp.masks import Data
from fleetgym.policies.view import heading, signed_log
from fleetgym.policies.views.mdvrp.feature_names import TokenFeature
from fleetgym.policies.views.mdvrp.tables import DecisionPoint, InstanceTables, Scratch

REMOTENESS_WEIGHTS = (0.15, 0.6)  # of the bonus in FITS_BY_DETOUR and FITS_BY_REMOTENESS
ROOT = -1


@inline_kernel
def _share_used_up_to(
    data: Data,
    tables: InstanceTables,
    scratch: Scratch,
    at: DecisionPoint,
    node: int,
    weight: float,
) -> float:
    """The share of the room or time left that this site and all better-ranked ones would take.

    Sites rank by their detour, less `weight` times their round trip.
    """
    own, load, time = scratch.detour[node] - weight * scratch.best_trip[node], 0.0, 0.0
    for other in scratch.waiting[: at.waiting]:
        before = scratch.detour[other] - weight * scratch.best_trip[other] <= own + 1e-9 * at.scale
        before &= other != at.target
        load += before * data.load[at.slot, other]
        time += before * (data.service[at.slot, other] + tables.leg[at.slot, other])
    return max(load / at.room, time / at.slack)


@kernel
def describe_neighbourhood(
    data: Data,
    tables: InstanceTables,
    scratch: Scratch,
    at: DecisionPoint,
    count: int,
    node: int,
    token: Features,
) -> None:
    """How much waits around a site and on which side, and what going there would leave behind."""
    times, plane, per_scale = data.times[at.slot], data.plane[at.slot], 1 / at.scale
    close = wide = east = north = far_east = far_north = passed = stranded = 0.0
    for other in scratch.nodes[:count]:
        if other < data.depots[at.slot] or other == node:
            continue
        apart = (times[node, other] * per_scale) ** 2
        near, far = (
            1 / (1 + 2 * apart) ** 2,
            tables.route_share[at.slot, other] / (1 + apart / 4) ** 2,
        )
        step_east, step_north = heading(plane[node], plane[other])
        close, east, north = close + near, east + near * step_east, north + near * step_north
        wide, far_east = wide + far, far_east + far * step_east
        far_north += far * step_north
        onward = times[other, at.target]
        now = (times[at.here, other] + onward - times[at.here, at.target]) * per_scale
        later = (times[node, other] + onward - times[node, at.target]) * per_scale
        lost = max(0.0, later - now) / (1 + 2 * now * now)
        passed += lost
        stranded += lost * (scratch.best_trip[other] > scratch.best_trip[node])
    along, across = at.axis
    for number, weight in enumerate(REMOTENESS_WEIGHTS):
        used = _share_used_up_to(data, tables, scratch, at, node, weight)
        token[TokenFeature.FITS_BY_DETOUR + number] = 4 / (1 + used) - 2
    token[TokenFeature.NEAR_DENSITY] = signed_log(close)
    token[TokenFeature.NEAR_SITES_AHEAD] = 2 * (east * along + north * across) / (0.5 + close)
    token[TokenFeature.NEAR_SITES_ASIDE] = 2 * (north * along - east * across) / (0.5 + close)
    token[TokenFeature.WIDE_DENSITY] = signed_log(2 * wide)
    token[TokenFeature.WIDE_SITES_AHEAD] = (
        2 * (far_east * along + far_north * across) / (0.1 + wide)
    )
    token[TokenFeature.WIDE_SITES_ASIDE] = (
        2 * (far_north * along - far_east * across) / (0.1 + wide)
    )
    token[TokenFeature.PASSED_DETOURS] = signed_log(passed)
    token[TokenFeature.STRANDED_DETOURS] = signed_log(stranded)


@inline_kernel
def _spanning_tree(data: Data, scratch: Scratch, at: DecisionPoint, count: int) -> None:
    """Grow a minimum spanning tree from the vehicle by Prim's method. `keys` gets its edges."""
    times, nodes, order, keys = data.times[at.slot], scratch.nodes, scratch.order, scratch.keys
    for index in range(count):
        order[index], scratch.parent[index] = index, ROOT
        keys[index] = times[at.here, nodes[index]]
    newest = ROOT
    for joined in range(count):
        nearest, least = joined, np.inf
        for position in range(joined, count):
            index = order[position]
            if newest != ROOT and times[nodes[newest], nodes[index]] < keys[index]:
                keys[index], scratch.parent[index] = times[nodes[newest], nodes[index]], newest
            if keys[index] < least:
                nearest, least = position, keys[index]
        newest = order[nearest]
        order[nearest], order[joined] = order[joined], newest


@kernel
def describe_spanning_tree(
    data: Data, scratch: Scratch, at: DecisionPoint, shown: int, count: int, tokens: Features
) -> None:
    """Each token's place in the minimum spanning tree, which shows clusters and dead ends."""
    _spanning_tree(data, scratch, at, count)
    nodes, parent, subtree_load, bottleneck = (
        scratch.nodes,
        scratch.parent,
        scratch.subtree_load,
        scratch.bottleneck,
    )
    for index in scratch.order[:count]:
        subtree_load[index] = data.load[at.slot, nodes[index]]
        above = 0.0 if parent[index] == ROOT else bottleneck[parent[index]]
        bottleneck[index] = max(scratch.keys[index], above)
    for position in range(count - 1, -1, -1):
        index = scratch.order[position]
        if parent[index] != ROOT:
            subtree_load[parent[index]] += subtree_load[index]
    for index in range(shown):
        token, leg = tokens[index], data.times[at.slot, at.here, nodes[index]]
        token[TokenFeature.TREE_JOINS_VEHICLE] = parent[index] == ROOT
        token[TokenFeature.TREE_EDGE] = signed_log(2 * scratch.keys[index] / at.scale)
        token[TokenFeature.TREE_SHORTCUT] = signed_log(3 * (leg - bottleneck[index]) / at.scale)
        token[TokenFeature.SUBTREE_LOAD] = 2 - 2 / (1 + subtree_load[index] / at.room)
        on_way = index if nodes[index] == at.target else ROOT
        while on_way != ROOT:
            if on_way < shown:
                tokens[on_way, TokenFeature.ON_TREE_PATH_TO_TARGET] = 1.0
            on_way = parent[on_way]
