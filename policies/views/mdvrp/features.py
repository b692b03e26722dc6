"""The features of each site or depot on its own, and the context features of the route."""

import math

import numpy as np

from fleetgym.common.arrays import Features
from fleetgym.common.kernel import inline_kernel, kernel
from fleetgym.envs.mdvrp.masks import NO_ROUTE, Data, State
from fleetgym.envs.rules import Episodes
from fleetgym.policies.view import bearing, heading, signed_log
from fleetgym.policies.views.mdvrp.feature_names import ContextFeature, TokenFeature
from fleetgym.policies.views.mdvrp.potential import nearest_waiting
from fleetgym.policies.views.mdvrp.tables import DecisionPoint, InstanceTables, Scratch


@inline_kernel
def _routes_nearest_to(
    data: Data, tables: InstanceTables, scratch: Scratch, at: DecisionPoint, depot: int
) -> float:
    """How many routes the waiting sites would fill that have this as their best depot."""
    routes = 0.0
    for node in scratch.waiting[: at.waiting]:
        is_own = tables.round_trip[at.slot, depot, node] <= scratch.best_trip[node]
        routes += tables.route_share[at.slot, node] * is_own
    return routes


@inline_kernel
def _shortage(vehicles: int, routes: float) -> float:
    """Near 0 with vehicles to spare, 1 with just enough, and up to 2 with too few."""
    spare = (vehicles - routes) / (0.5 + 0.1 * routes)
    return 1 - spare / math.sqrt(1 + spare * spare)


@kernel
def describe_depot(
    data: Data,
    state: State,
    tables: InstanceTables,
    scratch: Scratch,
    at: DecisionPoint,
    depot: int,
    token: Features,
) -> None:
    times, routes = data.times[at.slot], _routes_nearest_to(data, tables, scratch, at, depot)
    token[TokenFeature.IS_DEPOT] = 1.0
    token[TokenFeature.DEPOT_EXTRA_TRAVEL] = signed_log(
        3 * (times[at.here, depot] - times[at.here, at.depot]) / at.scale
    )
    token[TokenFeature.LOAD] = min(3.0, routes)
    token[TokenFeature.SHARE_OF_ROOM] = routes % 1.0
    token[TokenFeature.DEPOT_SHORTAGE] = _shortage(state.vehicles_left[at.row, depot], routes)
    token[TokenFeature.SHARE_OF_TIME] = (
        tables.round_trip[at.slot, depot, at.anchor] / data.duration_limit[at.slot]
    )


@kernel
def describe_site(
    data: Data,
    state: State,
    tables: InstanceTables,
    scratch: Scratch,
    at: DecisionPoint,
    node: int,
    token: Features,
) -> None:
    slot, row, here, depot, anchor, target, _, room, slack, scale, _ = at
    times, plane, load = data.times[slot], data.plane[slot], data.load[slot, node]
    detour = times[here, node] + times[node, target] - times[here, target]
    first, second, third = nearest_waiting(data, state, tables, slot, row, node)
    other_depot = 3 * tables.round_trip[slot, depot, node] + scale
    for other in range(data.depots[slot]):
        if other != depot and state.vehicles_left[row, other] > 0:
            other_depot = min(other_depot, tables.round_trip[slot, other, node])
    outward = heading(plane[depot], plane[anchor])
    token[TokenFeature.IS_ANCHOR] = node == anchor
    token[TokenFeature.LOAD] = 4 * load / data.load_limit[slot]
    token[TokenFeature.SHARE_OF_ROOM] = min(1.0, load / room) * (node != target)
    token[TokenFeature.OUTWARD_GAIN] = signed_log((times[node, depot] - times[here, depot]) / scale)
    token[TokenFeature.DETOUR] = signed_log(3 * detour / scale)
    token[TokenFeature.DEPOT_REGRET] = signed_log(
        (tables.round_trip[slot, depot, node] - scratch.best_trip[node]) / scale
    )
    token[TokenFeature.SHARE_OF_TIME] = min(1.5, (detour + data.service[slot, node]) / slack) * (
        node != target
    )
    token[TokenFeature.SERVICE] = 10 * data.service[slot, node] / data.duration_limit[slot]
    token[TokenFeature.REMOTENESS] = tables.remoteness[slot, node] / max(
        tables.remoteness[slot, anchor], 1e-300
    )
    token[TokenFeature.NEAREST_WAITING] = signed_log(2 * first / scale)
    token[TokenFeature.SECOND_NEAREST_WAITING] = signed_log(2 * second / scale)
    token[TokenFeature.TRAVEL_TO_ANCHOR] = signed_log(times[node, anchor] / scale)
    token[TokenFeature.OTHER_DEPOT_NEARNESS] = 2 / (
        1 + (other_depot / max(tables.round_trip[slot, depot, node], 1e-300)) ** 2
    )
    token[TokenFeature.THIRD_NEAREST_WAITING] = signed_log(third / scale)
    aside = bearing(plane[depot], plane[node], outward)[1] * times[depot, node]
    token[TokenFeature.ASIDE_OF_ANCHOR_LINE] = signed_log(2 * aside / scale)
    saved = tables.route_share[slot, node] * scratch.best_trip[node] + (first + second) / 2 - detour
    token[TokenFeature.SAVING] = signed_log(2 * saved / scale)
    token[TokenFeature.NEARLY_FILLS] = load < room and 2 * (room - load) < load


@kernel
def describe_route(
    data: Data,
    state: State,
    episodes: Episodes,
    tables: InstanceTables,
    scratch: Scratch,
    at: DecisionPoint,
    context: Features,
) -> None:
    slot, row, here, depot, anchor, target, waiting, room, slack, scale, axis = at
    times, plane, capacity = data.times[slot], data.plane[slot], data.load_limit[slot]
    routes = load = beyond = sideways = 0.0
    outward = heading(plane[depot], plane[anchor])
    for node in scratch.waiting[:waiting]:
        route_share = tables.route_share[slot, node]
        routes, load = routes + route_share, load + data.load[slot, node]
        beyond += route_share * (times[here, node] < times[depot, node])
        if 2 * times[anchor, node] < tables.remoteness[slot, anchor]:
            sideways += route_share * bearing(plane[anchor], plane[node], outward)[1]
    is_open, vehicles = state.depot[row] != NO_ROUTE, 0
    for each in range(data.depots[slot]):
        vehicles += max(0, state.vehicles_left[row, each])
    filled, mean_load = state.aboard[row] / capacity, load / max(1, waiting)
    own = _routes_nearest_to(data, tables, scratch, at, depot) + filled
    context[ContextFeature.CHOOSING_DEPOT] = not is_open
    context[ContextFeature.AT_DEPOT] = here == depot
    context[ContextFeature.HEADING_FOR_ANCHOR] = target == anchor
    context[ContextFeature.LOAD_ABOARD] = filled
    context[ContextFeature.ROOM_TIGHTNESS] = 1 / (1 + room / max(mean_load, 1e-300) / 3)
    context[ContextFeature.TIME_USED] = state.clock[row] / data.duration_limit[slot]
    context[ContextFeature.TIME_TIGHTNESS] = 1 / (1 + slack / scale / 3)
    context[ContextFeature.ANCHOR_SHARE_OF_TIME] = (
        tables.remoteness[slot, anchor] / data.duration_limit[slot]
    )
    context[ContextFeature.TRAVEL_TO_DEPOT] = signed_log(times[here, depot] / scale)
    context[ContextFeature.ROUTES_LEFT] = min(3.0, routes + filled) / 2
    context[ContextFeature.DEPOT_ROUTES_LEFT] = min(3.0, own) / 2
    context[ContextFeature.DEPOT_ROUTES_FRACTION] = own % 1.0
    context[ContextFeature.IS_DEPOTS_LAST_ROUTE] = own <= 1
    context[ContextFeature.ROUTES_BEYOND] = min(3.0, beyond + filled) / 2
    context[ContextFeature.ROUTES_BEYOND_FRACTION] = (beyond + filled) % 1.0
    context[ContextFeature.MEAN_LOAD] = 4 * mean_load / capacity
    if is_open and here != depot:
        previous = episodes.action_log[row, episodes.steps[row] - 2]
        ahead, aside = bearing(plane[here], plane[previous], axis)
        context[ContextFeature.PREVIOUS_STOP_AHEAD] = ahead
        context[ContextFeature.PREVIOUS_STOP_ASIDE] = aside
    context[ContextFeature.TRAVEL_TO_TARGET] = signed_log(times[here, target] / scale)
    context[ContextFeature.WORK_ASIDE_OF_ANCHOR] = signed_log(2 * sideways)
    context[ContextFeature.DEPOT_SHORTAGE] = _shortage(
        state.vehicles_left[row, depot] + is_open, own
    )
    context[ContextFeature.FLEET_SHORTAGE] = _shortage(vehicles + is_open, routes + filled)
    context[ContextFeature.SCALE] = signed_log(scale / tables.visit_cost[slot])
    context[ContextFeature.ANCHOR_REMOTENESS] = (
        signed_log(tables.remoteness[slot, anchor] / tables.visit_cost[slot]) / 2
    )
    context[ContextFeature.FEW_SITES_LEFT] = 8 / (8 + waiting)
    context[ContextFeature.LAST_ROUTE_FILL] = (load / capacity + filled) % 1.0 / (1 + routes / 4)
    context[ContextFeature.ALL_LOAD_FITS] = load <= room
    context[ContextFeature.HAS_DURATION_LIMIT] = data.duration_limit[slot] < np.inf
