"""The network's view of multi-depot collection.

Each route is built for the most remote waiting site, its *anchor*. The view holds the depot, the
anchor, the legal sites nearest the vehicle, and those most nearly on its way to the anchor or, once
that is served, home. Positions are relative to the vehicle, turned toward the depot, and scaled by
the nearest sites' distance, so the view is the same at any scale, turn or size.
"""

from typing import NamedTuple

import numpy as np

from fleetgym.baselines.neighbours import nearest_neighbours
from fleetgym.envs.arrays import Features, Floats, Ints, padded
from fleetgym.envs.kernel import inline_kernel, kernel
from fleetgym.envs.mdvrp.instance import Tour
from fleetgym.envs.mdvrp.rules import NO_ROUTE, Data, MdvrpRules, State, tour_actions
from fleetgym.envs.plan import Plan
from fleetgym.envs.rules import Episodes
from fleetgym.policies.view import SCENERY, Glimpse, View, bearing, heading, shortlist, squashed

TOKENS = 24
NEAREST = 16
NEAREST_AT_DEPOT = 4
DEPOT_CHOICES = 4
NEIGHBOURS = 24
SCALE_SITES = 8


class Atlas(NamedTuple):
    remoteness: Floats  # the round trip from the nearest depot
    nearest_depot: Ints
    neighbours: Ints
    nodes: Ints  # scratch: the nodes in view
    keys: Floats


class Focus(NamedTuple):
    """Where one episode is looked at from."""

    slot: int
    row: int
    here: int
    depot: int
    anchor: int
    target: int
    scale: float


@inline_kernel
def _find_anchor(data: Data, state: State, episodes: Episodes, atlas: Atlas, row: int) -> int:
    """The most remote site that is waiting or on the open route."""
    slot = episodes.slot[row]
    anchor, farthest = -1, -1.0
    for node in range(data.depots[slot], data.nodes[slot]):
        if state.waiting[row, node] and atlas.remoteness[slot, node] > farthest:
            anchor, farthest = node, atlas.remoteness[slot, node]
    for step in range(episodes.steps[row] - 1, -1, -1):
        node = episodes.trail[row, step]
        if node < data.depots[slot]:
            break
        if atlas.remoteness[slot, node] >= farthest:
            anchor, farthest = node, atlas.remoteness[slot, node]
    return anchor


@kernel
def _pick_for_depot_choice(
    data: Data, state: State, episodes: Episodes, atlas: Atlas, row: int, anchor: int
) -> int:
    """Put in view the legal depots and the waiting sites that are nearest the anchor."""
    slot, nodes, keys = episodes.slot[row], atlas.nodes, atlas.keys
    depots = sites = 0
    for depot in range(data.depots[slot]):
        if episodes.mask[row, depot]:
            key = data.times[slot, depot, anchor]
            depots = shortlist(nodes[:DEPOT_CHOICES], keys, depots, depot, key)
    for node in range(data.depots[slot], data.nodes[slot]):
        if state.waiting[row, node]:
            sites = shortlist(nodes[depots:], keys, sites, node, data.times[slot, anchor, node])
    return depots + sites


@kernel
def _pick_for_next_stop(
    data: Data, state: State, episodes: Episodes, atlas: Atlas, row: int, target: int
) -> int:
    slot, here, depot = episodes.slot[row], state.here[row], state.depot[row]
    times, mask, nodes, keys = data.times[slot], episodes.mask[row], atlas.nodes, atlas.keys
    nodes[0], nodes[1] = depot, target
    fixed = 1 if target == depot else 2
    near_end = fixed + (NEAREST_AT_DEPOT if here == depot else NEAREST)
    near = along = 0
    for node in range(data.depots[slot], data.nodes[slot]):
        if mask[node] and node != target:
            near = shortlist(nodes[fixed:near_end], keys, near, node, times[here, node])
    if fixed + near < near_end:
        return fixed + near
    radius, last = keys[near - 1], nodes[near_end - 1]
    pull = 1.1 if here == depot else 0.9  # from the depot, most first stops are far out
    for node in range(data.depots[slot], data.nodes[slot]):
        beyond = times[here, node] > radius or (times[here, node] == radius and node > last)
        if mask[node] and node != target and beyond:
            key = times[here, node] + pull * times[node, target]
            along = shortlist(nodes[near_end:], keys, along, node, key)
    return near_end + along


@inline_kernel
def _scale(data: Data, atlas: Atlas, slot: int, here: int, count: int) -> float:
    total, sites = 0.0, 0
    for node in atlas.nodes[:count]:
        if node >= data.depots[slot] and sites < SCALE_SITES:
            total += data.times[slot, here, node]
            sites += 1
    scale: float = max(total / max(sites, 1), 1e-3 * data.longest_leg[slot])
    return scale


@inline_kernel
def _isolation(data: Data, state: State, atlas: Atlas, at: Focus, node: int) -> tuple[float, float]:
    """The travel from a site to the nearest and the third nearest other waiting site."""
    first = third = data.times[at.slot, node, at.depot]
    found = 0
    for other in atlas.neighbours[at.slot, node]:
        if other != node and state.waiting[at.row, other]:
            third = data.times[at.slot, node, other]
            found += 1
            if found == 1:
                first = third
            elif found == 3:
                break
    return first, third


@kernel
def _describe_node(
    data: Data, state: State, atlas: Atlas, at: Focus, node: int, token: Features
) -> None:
    slot, row, here, depot, anchor, target, scale = at
    times, plane = data.times[slot], data.plane[slot]
    axis = heading(plane[here], plane[depot if here != depot else anchor])
    ahead, aside = bearing(plane[here], plane[node], axis)
    reach = squashed(times[here, node] / scale)
    token[0], token[1], token[2], token[3], token[4] = (
        ahead * reach,
        aside * reach,
        ahead,
        aside,
        reach,
    )
    if node < data.depots[slot]:
        token[5] = 1.0
        token[6] = squashed((times[here, node] - times[here, depot]) / scale)
        return
    room = data.load_limit[slot] - state.aboard[row]
    finish = state.clock[row] + times[here, node] + data.homeward[slot, depot, node]
    round_trip = times[depot, node] + times[node, depot]
    first, third = _isolation(data, state, atlas, at, node)
    token[7] = node == anchor
    token[8] = 4 * data.load[slot, node] / data.load_limit[slot]
    token[9] = min(1.0, data.load[slot, node] / max(room, 1e-300))
    token[10] = squashed((times[node, depot] - times[here, depot]) / scale)
    token[11] = squashed(
        3 * (times[here, node] + times[node, target] - times[here, target]) / scale
    )
    token[12] = squashed((round_trip - atlas.remoteness[slot, node]) / scale)
    token[13] = 1 / (1 + max(0.0, data.duration_limit[slot] - finish) / scale)
    token[14] = 10 * data.service[slot, node] / data.duration_limit[slot]
    token[15] = atlas.remoteness[slot, node] / max(atlas.remoteness[slot, anchor], 1e-300)
    token[16] = squashed(2 * first / scale)
    token[17] = squashed(third / scale)
    token[18] = squashed(times[node, anchor] / scale)
    token[19] = atlas.nearest_depot[slot, node] == depot


@kernel
def _describe_route(
    data: Data, state: State, episodes: Episodes, atlas: Atlas, at: Focus, context: Features
) -> None:
    slot, row, here, depot, anchor, target, scale = at
    times, plane, capacity = data.times[slot], data.plane[slot], data.load_limit[slot]
    waiting_load = own_load = beyond_load = 0.0
    for node in range(data.depots[slot], data.nodes[slot]):
        if state.waiting[row, node]:
            waiting_load += data.load[slot, node]
            if atlas.nearest_depot[slot, node] == depot:
                own_load += data.load[slot, node]
            if times[here, node] < times[depot, node]:
                beyond_load += data.load[slot, node]
    aboard = state.aboard[row]
    mean_load = waiting_load / max(1, state.waiting_count[row])
    way_home = times[here, target] + times[target, depot]
    slack = data.duration_limit[slot] - state.clock[row] - way_home
    context[0] = state.depot[row] == NO_ROUTE
    context[1] = here == depot
    context[2] = target == anchor
    context[3] = aboard / capacity
    context[4] = 1 / (1 + max(0.0, capacity - aboard) / max(mean_load, 1e-300) / 3)
    context[5] = state.clock[row] / data.duration_limit[slot]
    context[6] = 1 / (1 + max(0.0, slack) / scale / 3)
    context[7] = atlas.remoteness[slot, anchor] / data.duration_limit[slot]
    context[8] = squashed(times[here, depot] / scale)
    context[9] = min(3.0, (waiting_load + aboard) / capacity) / 2
    context[10] = min(3.0, (own_load + aboard) / capacity) / 2
    context[11] = (own_load + aboard) / capacity % 1.0
    context[12] = own_load + aboard <= capacity
    context[13] = min(3.0, (beyond_load + aboard) / capacity) / 2
    context[14] = (beyond_load + aboard) / capacity % 1.0
    context[15] = 4 * mean_load / capacity
    if state.depot[row] != NO_ROUTE and here != depot:
        previous = episodes.trail[row, episodes.steps[row] - 2]
        axis = heading(plane[here], plane[depot])
        context[16], context[17] = bearing(plane[here], plane[previous], axis)


@kernel
def _fill(data: Data, state: State, episodes: Episodes, atlas: Atlas, glimpse: Glimpse) -> None:
    for row in range(len(episodes.slot)):
        if episodes.done[row]:
            continue
        slot, mask = episodes.slot[row], episodes.mask[row]
        anchor = _find_anchor(data, state, episodes, atlas, row)
        if state.depot[row] == NO_ROUTE:
            count = _pick_for_depot_choice(data, state, episodes, atlas, row, anchor)
            here, depot, target = anchor, atlas.nodes[0], anchor
        else:
            here, depot = state.here[row], state.depot[row]
            target = anchor if mask[anchor] else depot
            count = _pick_for_next_stop(data, state, episodes, atlas, row, target)
        at = Focus(slot, row, here, depot, anchor, target, _scale(data, atlas, slot, here, count))
        _describe_route(data, state, episodes, atlas, at, glimpse.context[row])
        for token in range(count):
            node = atlas.nodes[token]
            glimpse.actions[row, token] = node if mask[node] else SCENERY
            _describe_node(data, state, atlas, at, node, glimpse.tokens[row, token])


class MdvrpView(View[MdvrpRules]):
    token_count = TOKENS
    token_features = 20
    context_features = 18
    mirrored_tokens = (1, 3)
    mirrored_context = (17,)
    teacher_iterations = 100

    def __init__(self, rules: MdvrpRules) -> None:
        data, width = rules.data, rules.action_count
        round_trips, neighbours = [], []
        for slot, (depots, nodes) in enumerate(zip(data.depots, data.nodes, strict=True)):
            times = data.times[slot]
            staffed = data.fleet[slot, :depots, None] > 0
            round_trips.append(np.where(staffed, times[:depots] + times[:, :depots].T, np.inf))
            near = nearest_neighbours(times[:nodes, :nodes], depots, NEIGHBOURS)
            neighbours.append(padded(near, width, NEIGHBOURS))
        self.atlas = Atlas(
            remoteness=np.stack([each.min(axis=0) for each in round_trips]),
            nearest_depot=np.stack([each.argmin(axis=0) for each in round_trips]),
            neighbours=np.stack(neighbours),
            nodes=np.zeros(TOKENS, np.int64),
            keys=np.zeros(TOKENS),
        )

    def fill(self, rules: MdvrpRules, glimpse: Glimpse) -> None:
        _fill(rules.data, rules.state, rules.episodes, self.atlas, glimpse)

    def demonstration(self, rules: MdvrpRules, slot: int, plan: Plan) -> list[int]:
        """The most remote route first, each in the direction that reaches its anchor sooner."""
        remoteness = self.atlas.remoteness[slot]
        reversible = not rules.instances[slot].travel.has_matrix
        tours: list[Tour] = []
        for depot, stops in rules.instances[slot].nodes.tours(plan):
            late = 2 * int(remoteness[list(stops)].argmax()) > len(stops) - 1
            tours.append((depot, stops[::-1] if late and reversible else stops))
        tours.sort(key=lambda tour: -remoteness[list(tour[1])].max())
        return tour_actions(tours)


VIEW = MdvrpView
