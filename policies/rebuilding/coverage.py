"""A part is the end of one route, at times another whole route, and the covering."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from fleetgym.envs.arrays import Floats
from fleetgym.envs.coverage.rules import CoverageRules
from fleetgym.policies.rebuilding.cutter import Cutter, Part, Piece

SHARE_WITH_SECOND_ROUTE = 0.4
EARLINESS = 1.5  # above 1, routes are more often cut early
THRIFT = 0.15  # the merit of driving some share less, against that of serving that share more


class CoverageCutter(Cutter[CoverageRules]):
    parts, width, heat, opening_share = 4, 12, 0.1, 0.2

    def pieces(self, actions: list[int]) -> list[Piece]:
        """The routes, and then the covering."""
        at_depot = np.flatnonzero(np.array(actions) < self.rules.data.depots[0]).tolist()
        ends = [0, *(last + 1 for last in at_depot[1::2]), len(actions)]
        return [actions[first:end] for first, end in pairwise(ends)]

    def cut(self, pieces: list[Piece]) -> list[Part]:
        return [self._part(pieces) for _ in range(self.parts)]

    def _part(self, pieces: list[Piece]) -> Part:
        random, covering = self.random, len(pieces) - 1
        if covering == 0:
            return Part({covering})
        first, *others = random.permutation(covering).tolist()
        freed = {first, covering, *others[: int(random.random() < SHARE_WITH_SECOND_ROUTE)]}
        route = pieces[first]
        if self.rules.data.ends[0, route[0]] == route[0] and random.random() < 0.5:
            route = route[::-1]
        return Part(freed, route[: int(random.random() ** EARLINESS * (len(route) - 1))])

    def merits(self, rules: CoverageRules) -> Floats:
        """Of two plans that serve as much, the shorter has more room for another stop."""
        merits: Floats = self.view.standing(rules) - self._price * rules.state.spent
        return merits

    @cached_property
    def _price(self) -> float:
        return float(THRIFT * self.view.standing(self.rules)[0] / (self.rules.state.spent[0] or 1))


CUTTER = CoverageCutter
