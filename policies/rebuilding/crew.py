"""A part is the crews around one outage, often with those around a crew that has time to spare."""

import numpy as np

from fleetgym.envs.crew.rules import CrewRules
from fleetgym.policies.rebuilding.cutter import Change, Cutter, Part, Piece, route_groups

STOPS = (12, 26)
SHARE_AROUND_LAST = 0.7
SHARE_WITH_FIRST = 0.4  # of those: a crew can then move to where it is needed
BLUR = 0.01  # of the makespan, in telling the last crew and the first
SECOND_GROUP = 0.7  # its size, against the first
LONG_ROUTE = 30  # stops; it keeps some of them


class CrewCutter(Cutter[CrewRules]):
    parts, width, heat, opening_share = 10, 4, 0.02, 0.0
    trust, most_stretch = 0.35, 5.0

    def pieces(self, actions: list[int]) -> list[Piece]:
        """The view finishes one crew before it sends the next."""
        stop, depots = self.rules.action_count - 1, self.rules.data.depots[0]
        pieces: list[Piece] = []
        for action in actions:
            if action < depots:
                pieces.append([action, stop])
            elif action != stop:
                pieces[-1].insert(-1, action)
        return pieces

    def cut(self, pieces: list[Piece]) -> list[Part]:
        times, service = self.rules.data.times[0], self.rules.data.service[0]
        finish = np.array([(times[x[:-2], x[1:-1]] + service[x[1:-1]]).sum() for x in pieces])
        blurs = BLUR * finish.max() * self.random.gumbel(size=(self.parts, len(pieces)))
        return [self._part(pieces, (finish + x).argmax(), (finish - x).argmin()) for x in blurs]

    def _part(self, pieces: list[Piece], last: np.intp, first: np.intp) -> Part:
        random, stops = self.random, self.random.uniform(*STOPS)
        crews = [int(random.integers(len(pieces)))]
        if random.random() < SHARE_AROUND_LAST:
            crews = [int(last), int(first)] if random.random() < SHARE_WITH_FIRST else [int(last)]
        freed: set[int] = set()
        for number, crew in enumerate(crews):
            travel = self.rules.data.times[0, random.choice(pieces[crew][1:-1])]
            freed.add(crew)
            self.free_around(pieces, travel, stops * (1 + number * SECOND_GROUP), freed)
        if len(route := pieces[crews[0]]) > LONG_ROUTE:
            return Part(freed, route[: random.integers(len(route) - 1)])
        return Part(freed)

    def loosen(self, rules: CrewRules) -> None:
        """The freed crews are to share their work evenly, however late the others finish."""
        rules.episodes.gain[:] += rules.data.alpha[0] * rules.state.makespan
        rules.state.makespan[:] = 0.0

    def separated(self, pieces: list[Piece], change: Change) -> list[Change]:
        """The whole change is one of them too, where it moves a crew from one group to another."""
        groups = route_groups(pieces, change)
        moves_crew = any(len(group.built) > len(group.freed) for group in groups)
        return [*groups, change] if moves_crew else groups


CUTTER = CrewCutter
