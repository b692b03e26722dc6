"""What the general `ga` and `aco`, and `aco:prior=`, know of `mdvrp`.

A component is a leg in one direction, or the start of a route.
"""

import numpy as np

from fleetgym.common.arrays import Floats, Ints
from fleetgym.envs.mdvrp.masks import NO_ROUTE
from fleetgym.envs.mdvrp.rules import MdvrpRules
from fleetgym.envs.mdvrp.v1.data import END
from fleetgym.envs.mdvrp.v1.rules import MdvrpRulesV1

WAITING_WEIGHT = 0.5  # a minute of waiting, in minutes of driving
SLACK_WEIGHT = 0.1  # a minute that is left of the window, likewise
ENDING = 0.3  # the desirability of ending a route, beside that of a leg of mean length


class Heuristic:
    """Chooses the heuristic for the version of the rules."""

    def __init__(self, rules: MdvrpRules | MdvrpRulesV1) -> None:
        chosen = NearestFirst(rules) if isinstance(rules, MdvrpRules) else SoonestFirst(rules)
        self.components, self.evaluate = chosen.components, chosen.evaluate


class NearestFirst:
    """For `MDVRP-v0`. The start of a route is the leg from its depot to itself."""

    def __init__(self, rules: MdvrpRules) -> None:
        self.width, self.depots = rules.action_count, int(rules.data.depots[0])
        self.components = self.width**2
        self.times = rules.data.times[0]
        self.short_leg, self.ending = _leg_scales(self.times, self.depots)

    def evaluate(self, rules: MdvrpRules, rows: Ints, actions: Ints) -> tuple[Ints, Floats]:
        is_start = rules.state.depot[rows] == NO_ROUTE
        origins = np.where(is_start, actions, rules.state.here[rows])
        desirability = 1 / (1 + self.times[origins, actions] / self.short_leg)
        desirability[~is_start & (actions < self.depots)] = self.ending
        return origins * self.width + actions, desirability


class SoonestFirst:
    """For `MDVRP-v1`: prefers sites that are near, open and soon to close, as Solomon's nearest
    neighbour rule does, and vehicles that are cheap for the sites that wait.

    A route's first leg starts from its kind, and the nth start of a kind is a component of its own.
    """

    def __init__(self, rules: MdvrpRulesV1) -> None:
        data, self.width = rules.data, rules.action_count
        self.data, self.nodes, self.depots = data, rules.shape[0], int(data.depots[0])
        self.components = self.width**2 + rules.shape[1] * self.nodes
        self.short_leg, self.ending = _leg_scales(data.times[0], self.depots)
        self.day = float(data.time_unit[0]) / 2
        self.has_windows = rules.instances[0].has_windows

        # By [kind, node], a site's share of the cost of a full route out to it and back.
        loads = np.maximum(data.pickup[0], data.delivery[0])
        share = (loads / np.maximum(data.capacity[0][:, None], 1e-300)).max(axis=2)
        outward = np.minimum(data.times[0][data.start[0]], data.longest_leg[0])
        round_trip = outward + np.minimum(data.homeward[0], data.longest_leg[0])
        length_per_minute = float(data.lengths[0].sum(where=np.isfinite(data.lengths[0])))
        length_per_minute /= float(data.times[0].sum(where=np.isfinite(data.times[0]))) or 1.0
        per_minute = (data.length_cost[0] * length_per_minute + data.duration_cost[0])[:, None]
        route = data.fixed_cost[0][:, None] + per_minute * round_trip
        cost = np.clip(share, 1 / self.nodes, 1) * route + per_minute * self.short_leg + 1e-12
        cost[~data.allowed[0]] = np.inf
        least = cost.min(axis=0, initial=1e300)
        self.suitability = (least / cost) ** 4
        self.worth = np.clip(data.penalty[0] / least, 0.01, 1.0)

    def evaluate(self, rules: MdvrpRulesV1, rows: Ints, actions: Ints) -> tuple[Ints, Floats]:
        data, state = self.data, rules.state
        here, kind = state.here[rows], state.kind[rows]
        node = np.where(actions < self.nodes, actions, END)
        minutes = data.times[0][here, node]
        minutes[node == END] = 0.0  # the leg to node 0 may be forbidden
        if self.has_windows:
            arrival = state.clock[rows] + minutes
            waiting = np.maximum(0.0, data.opens[0][node] - arrival)
            slack = np.clip(data.closes[0][node] - arrival, 0.0, self.day)
            minutes += WAITING_WEIGHT * waiting + SLACK_WEIGHT * slack
        desirability = self.worth[node] / (1 + minutes / self.short_leg)
        desirability[actions == END] = self.ending
        origins = np.where(here < self.depots, self.nodes + kind, here)
        components = np.where(kind == NO_ROUTE, END, origins) * self.width + actions

        if len(starts := np.flatnonzero(actions >= self.nodes)):
            row, new_kind = rows[starts], actions[starts] - self.nodes
            suited = self.suitability[new_kind] * state.waiting[row] * self.worth**2
            desirability[starts] = 1e-6 + self.ending * suited.sum(axis=1)
            used = data.available[0][new_kind] - state.vehicles_left[row, new_kind]
            components[starts] = self.width**2 + new_kind * self.nodes + used
        return components, desirability


def _leg_scales(times: Floats, depots: int) -> tuple[float, float]:
    """The usual time to a near site, and the desirability of ending a route."""
    sample = times[:: max(1, len(times) // 200)]
    mean_leg = float(sample.mean(where=np.isfinite(sample)))
    short_leg = mean_leg / np.sqrt(max(1, len(times) - depots)) or 1.0
    return short_leg, ENDING / (1 + mean_leg / short_leg)
