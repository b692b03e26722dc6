"""A part is the routes around one site. One of them may keep its first or last stops."""

from typing import cast

import numpy as np

from fleetgym.envs.arrays import Floats
from fleetgym.envs.mdvrp.rules import MdvrpRules
from fleetgym.policies.rebuilding.cutter import Change, Cutter, Part, Piece, route_groups
from fleetgym.policies.views.mdvrp import MdvrpView

STOPS = (12, 30)
SHARE_WITH_OPENING = 0.5
SHARE_AT_EXTRA_ROUTE = 0.8
EXTRA_ROUTE = 100.0  # in the view's units, as is the next
STOP_ON_EXTRA_ROUTE = 2.0


class MdvrpCutter(Cutter[MdvrpRules]):
    parts, width, heat, opening_share = 8, 8, 0.1, 0.25

    def pieces(self, actions: list[int]) -> list[Piece]:
        at_depot = np.flatnonzero(np.array(actions) < self.rules.data.depots[0]).tolist()
        return [
            actions[first : last + 1]
            for first, last in zip(at_depot[::2], at_depot[1::2], strict=True)
        ]

    def cut(self, pieces: list[Piece]) -> list[Part]:
        extra = self._beyond_fleet(pieces)  # the rules allow these only once the fleet is spent
        return [self._part(pieces, extra) for _ in range(self.parts)]

    def _part(self, pieces: list[Piece], extra: set[int]) -> Part:
        data, random = self.rules.data, self.random
        centre = random.integers(data.depots[0], data.nodes[0])
        if extra and random.random() < SHARE_AT_EXTRA_ROUTE:
            centre = random.choice(pieces[random.choice(list(extra))][1:-1])
        stops = random.uniform(*STOPS) + sum(len(pieces[each]) - 2 for each in extra)
        self.free_around(pieces, data.times[0, centre], stops, freed := set(extra))
        if extra or random.random() > SHARE_WITH_OPENING:
            return Part(freed)
        # The view heads for the most remote site, so only the route that has it can be kept open.
        remoteness = cast(MdvrpView, self.view).atlas.remoteness[0]
        route = max((pieces[each] for each in freed), key=lambda route: remoteness[route].max())
        route = route[::-1] if random.random() < 0.5 else route
        return Part(freed, route[: random.integers(2, len(route))])

    def separated(self, pieces: list[Piece], change: Change) -> list[Change]:
        """Within a fleet limit, one group may need the vehicle that another gives up."""
        groups = route_groups(pieces, change)
        return [*groups, change] if len(groups) > 1 else groups

    def merits(self, rules: MdvrpRules) -> Floats:
        """An extra route is easier to do without when it has few stops."""
        merits = self.view.standing(rules)
        overrun = rules.episodes.done & (rules.state.vehicles_left < 0).any(axis=1)
        for row in np.flatnonzero(overrun).tolist():
            pieces = self.pieces(rules.taken(row))
            for extra in self._beyond_fleet(pieces):
                merits[row] -= EXTRA_ROUTE + STOP_ON_EXTRA_ROUTE * len(pieces[extra])
        return merits

    def _beyond_fleet(self, pieces: list[Piece]) -> set[int]:
        """The shortest routes of each depot that has too many."""
        left, extra = self.rules.data.fleet[0].tolist(), set()
        for number in sorted(range(len(pieces)), key=lambda number: -len(pieces[number])):
            left[pieces[number][0]] -= 1
            if left[pieces[number][0]] < 0:
                extra.add(number)
        return extra


CUTTER = MdvrpCutter
