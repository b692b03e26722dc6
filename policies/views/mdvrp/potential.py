"""The work that is left in an episode: its anchor site, and the potential that estimates it."""

import numpy as np

from fleetgym.common.arrays import Floats
from fleetgym.common.kernel import inline_kernel, kernel
from fleetgym.envs.mdvrp.masks import NO_ROUTE, Data, State
from fleetgym.envs.rules import Episodes
from fleetgym.policies.views.mdvrp.tables import InstanceTables, Scratch

# The cost of a route beyond the fleet, in mean visits. The rules' own would drown out all else.
EXTRA_ROUTE = 8.0
NO_VEHICLE = 2.0  # the factor on the round trip to a site once the fleet is spent
FILLING = 0.85  # the remoteness of the sites that will fill a route, over that of its target


@kernel
def list_waiting(
    data: Data, state: State, tables: InstanceTables, scratch: Scratch, slot: int, row: int
) -> int:
    """Fill `scratch.waiting` and `scratch.best_trip`, and return the number that wait."""
    count, spent = 0, False
    for depot in range(data.depots[slot]):
        spent |= state.vehicles_left[row, depot] <= 0 < data.fleet[slot, depot]
    for node in range(data.depots[slot], data.nodes[slot]):
        if state.waiting[row, node]:
            scratch.waiting[count], best_trip = node, tables.remoteness[slot, node]
            count += 1
            if spent:
                best_trip = NO_VEHICLE * (best_trip + tables.visit_cost[slot])
                for depot in range(data.depots[slot]):
                    if state.vehicles_left[row, depot] > 0 or depot == state.depot[row]:
                        best_trip = min(best_trip, tables.round_trip[slot, depot, node])
            scratch.best_trip[node] = best_trip
    return count


@inline_kernel
def find_anchor(
    data: Data, episodes: Episodes, tables: InstanceTables, scratch: Scratch, row: int, waiting: int
) -> int:
    """The most remote site that is waiting or on the open route. Of equals, the first."""
    slot = episodes.slot[row]
    anchor, farthest = -1, -1.0
    for node in scratch.waiting[:waiting]:
        if tables.remoteness[slot, node] > farthest:
            anchor, farthest = node, tables.remoteness[slot, node]
    for step in range(episodes.steps[row] - 1, -1, -1):
        node = episodes.action_log[row, step]
        if node < data.depots[slot]:
            break
        if tables.remoteness[slot, node] >= farthest:
            anchor, farthest = node, tables.remoteness[slot, node]
    return anchor


@inline_kernel
def nearest_waiting(
    data: Data, state: State, tables: InstanceTables, slot: int, row: int, node: int
) -> tuple[float, float, float]:
    """The travel from a site to the three nearest that wait or have the vehicle.

    None counts as more than the travel to the nearest depot.
    """
    first = second = third = tables.remoteness[slot, node] / 2
    found = 0
    for other in tables.neighbours[slot, node, : data.nodes[slot] - data.depots[slot]]:
        if other != node and (state.waiting[row, other] or other == state.here[row]):
            found += 1
            if found == 1:
                first = min(first, data.times[slot, node, other])
            elif found == 2:
                second = min(second, data.times[slot, node, other])
            else:
                return first, second, min(third, data.times[slot, node, other])
    return first, second, third


@inline_kernel
def _rest_of_route(
    data: Data,
    state: State,
    episodes: Episodes,
    tables: InstanceTables,
    at: tuple[int, int],
    left: float,
) -> float:
    """The open route's way home, less the cost of the waiting sites that it can still take."""
    row, anchor = at
    slot, here, depot = episodes.slot[row], state.here[row], state.depot[row]
    target = anchor if episodes.mask[row, anchor] else here
    way_home = data.times[slot, here, target] + data.times[slot, target, depot]
    room, limit = 1 - state.aboard[row] / data.load_limit[slot], data.duration_limit[slot]
    if limit < np.inf:
        at_work = max(limit - 0.8 * tables.remoteness[slot, anchor], 1e-300)
        room = min(room, max(0.0, limit - state.clock[row] - way_home) / at_work)
    best_trip = min(tables.remoteness[slot, target], tables.round_trip[slot, depot, target])
    return float(way_home - FILLING * min(room, left) * best_trip)


@kernel
def estimate_potential(
    data: Data,
    state: State,
    episodes: Episodes,
    tables: InstanceTables,
    scratch: Scratch,
    potential: Floats,
) -> None:
    """Fill in each episode's reward so far, less the estimated cost of the rest.

    A waiting site costs its share of a round trip, and about half of its two nearest legs.
    """
    for row in range(len(potential)):
        slot = episodes.slot[row]
        waiting, cost, left = list_waiting(data, state, tables, scratch, slot, row), 0.0, 0.0
        for node in scratch.waiting[:waiting]:
            first, second, _ = nearest_waiting(data, state, tables, slot, row, node)
            cost += tables.route_share[slot, node] * scratch.best_trip[node] + 0.45 * (
                first + second
            )
            left += tables.route_share[slot, node]
        if state.depot[row] != NO_ROUTE:
            anchor = find_anchor(data, episodes, tables, scratch, row, waiting)
            cost += _rest_of_route(data, state, episodes, tables, (row, anchor), left)
        for depot in range(data.depots[slot]):
            extra = max(0, -state.vehicles_left[row, depot])
            cost += extra * (EXTRA_ROUTE * tables.visit_cost[slot] - data.extra_route_penalty[slot])
        potential[row] = (episodes.total_reward[row] - cost) / tables.visit_cost[slot]
