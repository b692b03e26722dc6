"""How `MDVRP-v0` builds a plan. It knows none of the optional rules.

An action is a node: a depot opens a route, visits extend it, and the same depot closes it.
"""

from typing import NamedTuple

import numpy as np

from fleetgym.common.arrays import Features, Flags, Floats, Ints, Observation
from fleetgym.common.kernel import inner_inline_kernel, kernel
from fleetgym.envs.mdvrp.batch import MdvrpBatch
from fleetgym.envs.mdvrp.columns import NodeColumn, VehicleColumn
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.mdvrp.masks import NO_ROUTE, Data, State, leg, update_mask
from fleetgym.envs.mdvrp.nodes import Tour
from fleetgym.envs.mdvrp.pack import pack, store_batch
from fleetgym.envs.plan import Plan
from fleetgym.envs.prefetch import LOOKAHEAD, prefetch, prefetch_all
from fleetgym.envs.rules import (
    STALE,
    Episodes,
    Rules,
    Shape,
    begin_episode,
    log_step,
)


class Changing(NamedTuple):
    """The parts of the observation that steps change."""

    status: Features
    vehicle: Features


_UNSEEN = Changing(np.zeros((0, 0), np.float32), np.zeros((0, 0), np.float32))


@kernel
def _restart(data: Data, state: State, episodes: Episodes, rows: Ints) -> None:
    for row in rows:
        slot = episodes.slot[row]
        begin_episode(episodes, row)
        for node in range(state.waiting.shape[1]):
            state.waiting[row, node] = data.depots[slot] <= node < data.nodes[slot]
        for depot in range(state.vehicles_left.shape[1]):
            state.vehicles_left[row, depot] = data.fleet[slot, depot]
        state.waiting_count[row] = data.nodes[slot] - data.depots[slot]
        state.depot[row], state.here[row] = NO_ROUTE, 0
        state.aboard[row], state.clock[row] = 0.0, 0.0
        update_mask(data, state, episodes, row)


@inner_inline_kernel
def _prefetch(data: Data, state: State, episodes: Episodes, row: int, node: int) -> None:
    """What an episode's step and its next observation will read."""
    slot, depot = episodes.slot[row], state.depot[row]
    if data.straight[slot]:
        prefetch(data.plane[slot], node)
        prefetch(data.plane[slot], state.here[row])
    else:
        prefetch(data.times[slot, state.here[row]], node)
    prefetch(data.service[slot], node)
    prefetch(data.load[slot], node)
    prefetch(data.features[slot], node)
    prefetch(episodes.action_log[row], episodes.steps[row])
    prefetch(data.features[slot], 0)
    if data.duration_limit[slot] < np.inf and node != depot and node >= 0:
        home = node if depot == NO_ROUTE else depot
        if data.straight[slot]:
            prefetch_all(data.sketch[slot, :2])
            prefetch_all(data.sketch[slot, 2 + home])
        else:
            prefetch_all(data.times[slot, node])
            prefetch_all(data.homeward[slot, home])
    if state.aboard[row] + 1.5 * data.heaviest[slot] > data.load_limit[slot]:
        prefetch_all(data.load[slot])


@inner_inline_kernel
def _observe_depot(
    data: Data, state: State, slot: int, row: int, depot: int, seen: Changing
) -> None:
    visits = max(1, data.nodes[slot] - data.depots[slot])
    seen.status[row, depot] = min(1.0, max(0.0, state.vehicles_left[row, depot] / visits))


@inner_inline_kernel
def _observe_vehicle(data: Data, state: State, slot: int, row: int, own: Features) -> None:
    depot, here, longest = state.depot[row], state.here[row], data.longest_leg[slot]
    home, visits = depot if depot != NO_ROUTE else here, data.nodes[slot] - data.depots[slot]
    own[VehicleColumn.ON_ROUTE] = depot != NO_ROUTE
    own[VehicleColumn.X] = data.features[slot, here, NodeColumn.X]
    own[VehicleColumn.Y] = data.features[slot, here, NodeColumn.Y]
    own[VehicleColumn.DEPOT_X] = data.features[slot, home, NodeColumn.X]
    own[VehicleColumn.DEPOT_Y] = data.features[slot, home, NodeColumn.Y]
    own[VehicleColumn.LOAD] = state.aboard[row] / data.load_limit[slot]
    own[VehicleColumn.CLOCK] = state.clock[row] / data.duration_limit[slot]
    own[VehicleColumn.LONGEST_LEG] = longest / (longest + data.duration_limit[slot])
    own[VehicleColumn.WAITING_SHARE] = state.waiting_count[row] / max(1, visits)


@kernel
def _step(
    data: Data, state: State, episodes: Episodes, actions: Ints, rewards: Floats, seen: Changing
) -> None:
    """It also updates `seen`, unless that is empty, while an episode's data is in the cache."""
    observes = len(seen.status) > 0
    for row in range(len(actions)):
        later = min(row + LOOKAHEAD, len(actions) - 1)
        _prefetch(data, state, episodes, later, actions[later])
        if observes:
            prefetch(seen.status[later], actions[later])
        slot, node = episodes.slot[row], actions[row]
        if episodes.done[row] or node < 0:
            continue
        if state.depot[row] == NO_ROUTE:
            state.depot[row] = node
            state.vehicles_left[row, node] -= 1
            cost = data.extra_route_penalty[slot] if state.vehicles_left[row, node] < 0 else 0.0
            if observes:
                _observe_depot(data, state, slot, row, node, seen)
        elif node == state.depot[row]:
            cost = leg(data, slot, state.here[row], node)
            state.depot[row], state.aboard[row], state.clock[row] = NO_ROUTE, 0.0, 0.0
        else:
            cost = leg(data, slot, state.here[row], node)
            state.clock[row] += cost + data.service[slot, node]
            state.aboard[row] += data.load[slot, node]
            state.waiting[row, node] = False
            state.waiting_count[row] -= 1
            if observes:
                seen.status[row, node] = 0.0
        state.here[row] = node
        rewards[row] = 0.0 - cost
        log_step(episodes, row, node, -cost)
        update_mask(data, state, episodes, row)
        if observes:
            _observe_vehicle(data, state, slot, row, seen.vehicle[row])


@kernel
def _observe(data: Data, state: State, episodes: Episodes, rows: Ints, seen: Changing) -> None:
    for row in rows:
        slot = episodes.slot[row]
        for node in range(seen.status.shape[1]):
            seen.status[row, node] = state.waiting[row, node]
        for depot in range(data.depots[slot]):
            _observe_depot(data, state, slot, row, depot, seen)
        _observe_vehicle(data, state, slot, row, seen.vehicle[row])


class MdvrpRules(Rules[MdvrpInstance, Data, State]):
    """The rules of `MDVRP-v0`. Its shape is the number of nodes and of depots."""

    @staticmethod
    def shape_of(instance: MdvrpInstance) -> Shape:
        return len(instance.nodes), instance.depots

    @property
    def action_count(self) -> int:
        return self.shape[0]

    @property
    def max_steps(self) -> int:
        return 3 * self.shape[0]

    def pack(self, instance: MdvrpInstance) -> Data:
        return Data(**pack(instance, self.shape))

    def load_batch(self, slots: Ints, batch: MdvrpBatch) -> bool:
        if batch.rules is None:
            store_batch(self.data, slots, batch, self.shape)
        return batch.rules is None

    def feasible(self, rows: Ints) -> Flags:
        return np.asarray(self.state.vehicles_left[rows].min(axis=1) >= 0)

    def blank_state(self, count: int) -> State:
        width, depots = self.shape
        return State(
            waiting=np.zeros((count, width), np.bool_),
            waiting_count=np.zeros(count, np.int64),
            vehicles_left=np.zeros((count, depots), np.int64),
            depot=np.zeros(count, np.int64),
            here=np.zeros(count, np.int64),
            aboard=np.zeros(count),
            clock=np.zeros(count),
        )

    def restart(self, rows: Ints) -> None:
        self.call(_restart, np.ascontiguousarray(rows, np.int64))

    def step(self, actions: Ints) -> Floats:
        rewards, kept = np.zeros(len(actions)), self.canvas and self.canvas.arrays
        seen = Changing(**kept) if kept else _UNSEEN
        self.call(_step, np.ascontiguousarray(actions, np.int64), rewards, seen)
        return rewards

    def observe(self) -> Observation:
        shapes = {"status": self.shape[:1], "vehicle": (len(VehicleColumn),)}
        changing, shown = self.observation_arrays(shapes)
        # Steps keep a canvas up to date.
        rows = np.arange(len(shown)) if self.canvas is None else (shown == STALE).nonzero()[0]
        if len(rows):
            self.call(_observe, rows, Changing(**changing))
        return {"nodes": self.by_episode("features"), **changing}

    def travel_times(self) -> Floats | None:
        return self.data.times if any(each.travel.has_matrix for each in self.instances) else None

    def plan(self, row: int) -> Plan:
        instance = self.instances[int(self.episodes.slot[row])]
        tours: list[tuple[int, list[int]]] = []
        on_route = False
        for node in self.taken(row):
            if node >= instance.depots:
                tours[-1][1].append(node)
                continue
            if not on_route:
                tours.append((node, []))
            on_route = not on_route
        return instance.nodes.plan(tours)

    def actions(self, slot: int, plan: Plan) -> list[int]:
        return tour_actions(self.instances[slot].nodes.tours(plan))


def tour_actions(tours: list[Tour]) -> list[int]:
    """The actions that build these routes."""
    return [node for depot, stops in tours for node in (depot, *stops, depot)]
