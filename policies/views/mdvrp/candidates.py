"""Choosing the nodes that become tokens, and the further ones that their features sum over."""

from fleetgym.common.kernel import inline_kernel, kernel
from fleetgym.envs.mdvrp.masks import Data, State
from fleetgym.envs.rules import Episodes
from fleetgym.policies.view import insert_top_k
from fleetgym.policies.views.mdvrp.tables import SURROUNDINGS, TOKENS, DecisionPoint, Scratch

NEAREST = 11  # tokens for the sites nearest the vehicle
NEAREST_AT_DEPOT = 3
DEPOT_CHOICES = 4
SCALE_SITES = 6  # the sites whose mean travel is the unit of length

Way = tuple[int, int, int, int]
"""Where the vehicle is, its target, its depot, and the number of waiting sites."""


@kernel
def pick_depots(
    data: Data, episodes: Episodes, scratch: Scratch, row: int, anchor: int, waiting: int
) -> int:
    """Pick the depots and the waiting sites nearest the anchor, and return their number.

    A legal depot is offered if it can serve the anchor, or if none can.
    """
    slot, nodes, keys = episodes.slot[row], scratch.nodes[:TOKENS], scratch.keys
    any_able = False
    for depot in range(data.depots[slot]):
        round_trip = data.times[slot, depot, anchor] + data.homeward[slot, depot, anchor]
        scratch.offered[depot] = (
            episodes.mask[row, depot] and round_trip <= data.duration_limit[slot]
        )
        any_able |= scratch.offered[depot]
    depots = sites = 0
    for depot in range(data.depots[slot]):
        if scratch.offered[depot] or (episodes.mask[row, depot] and not any_able):
            scratch.offered[depot] = True
            key = data.times[slot, depot, anchor]
            depots = insert_top_k(nodes[:DEPOT_CHOICES], keys, depots, depot, key)
    for node in scratch.waiting[:waiting]:
        scratch.offered[node] = False
        sites = insert_top_k(nodes[depots:], keys, sites, node, data.times[slot, anchor, node])
    return depots + sites


@inline_kernel
def _offer_stops(
    data: Data, state: State, episodes: Episodes, scratch: Scratch, row: int, way: Way
) -> None:
    """Offer the legal stops, except those that would put the anchor out of reach."""
    here, target, depot, waiting = way
    slot, mask = episodes.slot[row], episodes.mask[row]
    times, service = data.times[slot], data.service[slot]
    scratch.offered[depot] = target == depot and mask[depot]
    for node in scratch.waiting[:waiting]:
        scratch.offered[node] = mask[node]
        if mask[node] and target not in (depot, node):
            load = state.aboard[row] + data.load[slot, node] + data.load[slot, target]
            clock = state.clock[row] + (times[here, node] + service[node])
            back = clock + times[node, target] + data.homeward[slot, depot, target]
            scratch.offered[node] = (
                load <= data.load_limit[slot] and back <= data.duration_limit[slot]
            )


@kernel
def pick_stops(
    data: Data, state: State, episodes: Episodes, scratch: Scratch, row: int, way: Way
) -> int:
    """Pick the depot, the target, the nearest offered sites, and those of least detour.

    Returns their number.
    """
    here, target, depot, waiting = way
    _offer_stops(data, state, episodes, scratch, row, way)
    times, offered = data.times[episodes.slot[row]], scratch.offered
    nodes, keys = scratch.nodes[:TOKENS], scratch.keys
    nodes[0], nodes[1] = depot, target
    fixed = 1 if target == depot else 2
    near_end = fixed + (NEAREST_AT_DEPOT if here == depot else NEAREST)
    near = along = 0
    for node in scratch.waiting[:waiting]:
        if offered[node] and node != target:
            near = insert_top_k(nodes[fixed:near_end], keys, near, node, times[here, node])
    if fixed + near < near_end:
        return fixed + near
    radius, last = keys[near - 1], nodes[near_end - 1]
    pull = 1.1 if here == depot else 0.9  # from the depot, most first stops are far out
    for node in scratch.waiting[:waiting]:
        beyond = times[here, node] > radius or (times[here, node] == radius and node > last)
        if offered[node] and node != target and beyond:
            key = times[here, node] + pull * times[node, target]
            along = insert_top_k(nodes[near_end:], keys, along, node, key)
    return near_end + along


@kernel
def pick_surroundings(data: Data, scratch: Scratch, at: DecisionPoint, shown: int) -> int:
    """Add the other waiting sites that are least out of the way, and return the new length."""
    times, nodes, others = data.times[at.slot], scratch.nodes, 0
    for node in scratch.waiting[: at.waiting]:
        detour = times[at.here, node] + times[node, at.target] - times[at.here, at.target]
        if at.target != at.depot:
            after = times[at.target, node] + times[node, at.depot] - times[at.target, at.depot]
            detour = min(detour, after)
        scratch.detour[node] = detour
        is_shown = False
        for token in range(shown):
            is_shown |= nodes[token] == node
        if not is_shown:
            key = detour + 0.5 * min(times[at.here, node], times[at.target, node])
            others = insert_top_k(nodes[shown:SURROUNDINGS], scratch.keys, others, node, key)
    return shown + others


@inline_kernel
def scale_of(data: Data, scratch: Scratch, slot: int, here: int, shown: int) -> float:
    total, sites = 0.0, 0
    for node in scratch.nodes[:shown]:
        if node >= data.depots[slot] and sites < SCALE_SITES:
            total += data.times[slot, here, node]
            sites += 1
    scale: float = max(total / max(sites, 1), 1e-3 * data.longest_leg[slot])
    return scale
