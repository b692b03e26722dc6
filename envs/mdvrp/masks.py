"""The data and the state of `MDVRP-v0`, and the actions that are legal in a state."""

import math
from typing import NamedTuple

import numpy as np

from fleetgym.common.arrays import Features, Flags, Floats, Ints
from fleetgym.common.kernel import inner_inline_kernel, inner_kernel
from fleetgym.envs.rules import Episodes, end_episode

NO_ROUTE = -1
_SKETCH_ERROR = np.float32(2e-6)  # several times what rounding loses on numbers of at most 1


class Data(NamedTuple):
    """Each field has a leading axis of slots. Limits include the tolerance."""

    times: Floats  # not written for an environment's generated instances, which are `straight`
    straight: Flags  # whether the times are the straight lines in the plane
    # Rows of x, y, and for each depot the time by which its vehicle must reach the node. The unit
    # is `duration_limit` plus `longest_leg`.
    sketch: Features
    homeward: Floats  # [depot, node]: the node's service plus its travel to the depot
    load: Floats
    service: Floats
    fleet: Ints
    depots: Ints
    nodes: Ints
    load_limit: Floats
    duration_limit: Floats
    plane: Floats
    features: Features  # the observation's `nodes`, with the columns of `NodeColumn`
    heaviest: Floats  # the largest load
    longest_leg: Floats
    extra_route_penalty: Floats
    reward_scale: Floats
    worst_return: Floats


class State(NamedTuple):
    """Each field has a leading axis of episodes."""

    waiting: Flags  # by node, whether it is still to be visited
    waiting_count: Ints
    vehicles_left: Ints
    depot: Ints  # of the open route, or NO_ROUTE
    here: Ints
    aboard: Floats
    clock: Floats


@inner_inline_kernel
def leg(data: Data, slot: int, origin: int, target: int) -> float:
    """The matrices of a large batch fit no cache, so computing a leg is quicker than reading it."""
    if not data.straight[slot]:
        return float(data.times[slot, origin, target])
    east = data.plane[slot, origin, 0] - data.plane[slot, target, 0]
    north = data.plane[slot, origin, 1] - data.plane[slot, target, 1]
    return math.sqrt(east * east + north * north)  # as in `straight_lines`, to the last bit


@inner_inline_kernel
def _can_start(data: Data, state: State, slot: int, row: int, depot: int) -> bool:
    """Whether a route from this depot could serve any waiting visit."""
    limit, homeward = data.duration_limit[slot], data.homeward[slot, depot]
    for node in range(data.depots[slot], data.nodes[slot]):
        if state.waiting[row, node] and (
            limit == np.inf or leg(data, slot, depot, node) + homeward[node] <= limit
        ):
            return data.fleet[slot, depot] > 0  # type: ignore[no-any-return]
    return False


@inner_inline_kernel
def _mask_depots(data: Data, state: State, episodes: Episodes, row: int) -> None:
    slot, mask = episodes.slot[row], episodes.mask[row]
    mask[:] = 0
    found = False
    for depot in range(data.depots[slot]):
        if state.vehicles_left[row, depot] > 0 and _can_start(data, state, slot, row, depot):
            mask[depot] = 1
            found = True
    if not found:  # no vehicle is left, so a route beyond the fleet is the only way on
        for depot in range(data.depots[slot]):
            mask[depot] = _can_start(data, state, slot, row, depot)


@inner_inline_kernel
def _mask_by_sketch(data: Data, state: State, episodes: Episodes, row: int) -> bool:
    """`_mask_by_duration` in float32. Returns False if a visit is too near the limit to tell."""
    slot, mask, waiting = episodes.slot[row], episodes.mask[row], state.waiting[row]
    x, y = data.sketch[slot, 0], data.sketch[slot, 1]
    latest, here = data.sketch[slot, 2 + state.depot[row]], state.here[row]
    clock = np.float32(state.clock[row] / (data.duration_limit[slot] + data.longest_leg[slot]))
    from_x, from_y, unsure = x[here], y[here], False
    for node in range(len(mask)):
        east, north = from_x - x[node], from_y - y[node]
        spare = latest[node] - clock - np.sqrt(east * east + north * north)
        mask[node] = waiting[node] & (spare > _SKETCH_ERROR)
        unsure |= abs(spare) <= _SKETCH_ERROR
    return not unsure


@inner_kernel
def _mask_by_duration(data: Data, state: State, episodes: Episodes, row: int) -> None:
    """Allow the waiting visits after which the vehicle would be home in time."""
    slot, here, mask, waiting = (
        episodes.slot[row],
        state.here[row],
        episodes.mask[row],
        state.waiting[row],
    )
    clock, limit = state.clock[row], data.duration_limit[slot]
    homeward = data.homeward[slot, state.depot[row]]
    for node in range(len(mask)):
        mask[node] = waiting[node] & (clock + leg(data, slot, here, node) + homeward[node] <= limit)


@inner_inline_kernel
def _mask_visits(data: Data, state: State, episodes: Episodes, row: int) -> None:
    slot, depot, here = episodes.slot[row], state.depot[row], state.here[row]
    mask, waiting, load = episodes.mask[row], state.waiting[row], data.load[slot]
    aboard, load_limit = state.aboard[row], data.load_limit[slot]
    if data.duration_limit[slot] < np.inf:
        if not (data.straight[slot] and _mask_by_sketch(data, state, episodes, row)):
            _mask_by_duration(data, state, episodes, row)
    elif here == depot:
        for node in range(len(mask)):
            mask[node] = waiting[node]
    else:  # the load only grows, so what did not fit at the last stop does not fit now
        mask[here] = 0
    if aboard + data.heaviest[slot] > load_limit:  # in a large batch, reading the loads is slow
        for node in range(len(mask)):
            mask[node] &= aboard + load[node] <= load_limit
    mask[depot] = here != depot


@inner_inline_kernel
def update_mask(data: Data, state: State, episodes: Episodes, row: int) -> None:
    """Call it after each step: on a route, it starts from the mask of the step before."""
    if state.depot[row] != NO_ROUTE:
        _mask_visits(data, state, episodes, row)
    elif state.waiting_count[row] > 0:
        _mask_depots(data, state, episodes, row)
    else:
        end_episode(episodes, row)
