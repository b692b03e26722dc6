"""How a problem's plans are taken apart. A module here names its own as `CUTTER`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, NamedTuple

import numpy as np

from fleetgym.envs.arrays import Floats
from fleetgym.envs.registry import part_of
from fleetgym.envs.rules import AnyRules
from fleetgym.policies.view import RulesT, View

Piece = list[int]
"""Actions that can be replayed whatever others come first, such as those of one route."""


class Part(NamedTuple):
    freed: set[int]  # pieces, by their positions
    opening: Sequence[int] = ()  # replayed after the other pieces, before the network takes over


class Change(NamedTuple):
    freed: set[int]
    built: list[Piece]  # in their place


class Cutter(ABC, Generic[RulesT]):
    parts: ClassVar[int]
    """Rebuilt side by side in a round."""
    width: ClassVar[int]
    """Of each one's beam."""
    heat: ClassVar[float]
    """The loss of merit that is typically accepted at first. It falls to zero."""
    opening_share: ClassVar[float]
    """Of the time, for a beam search over the whole plan before any part is cut."""
    trust: ClassVar[float] = 1.0
    """The weight of the network's log-probabilities. Policy gradient makes them too sure."""
    most_stretch: ClassVar[float] = 2.5
    """Of the travel to a site, at random, in telling which routes are near."""

    def __init__(self, rules: RulesT, view: View[RulesT], random: np.random.Generator) -> None:
        self.rules, self.view, self.random = rules, view, random

    @abstractmethod
    def pieces(self, actions: list[int]) -> list[Piece]: ...

    @abstractmethod
    def cut(self, pieces: list[Piece]) -> list[Part]:
        """The random parts of one round."""

    def merits(self, rules: RulesT) -> Floats:
        """What finished episodes are compared by. Unlike the objective, it has few ties."""
        return self.view.standing(rules)

    def loosen(self, rules: RulesT) -> None:
        """Hide from the network what would mislead it about the part."""

    def separated(self, pieces: list[Piece], change: Change) -> list[Change]:
        """Changes that can each be made or left out, and that together are this one."""
        return [change]

    def free_around(
        self, pieces: list[Piece], travel: Floats, stops: float, freed: set[int]
    ) -> None:
        """Add routes that are roughly nearest by `travel` to `freed`, until it has that many stops.

        A route's first and last actions are no stops.
        """
        blurred = (travel * self.random.uniform(1, self.most_stretch, len(travel))).tolist()
        nearness = [min(map(blurred.__getitem__, piece[1:-1])) for piece in pieces]
        for number in np.argsort(nearness).tolist():
            if sum(len(pieces[each]) - 2 for each in freed) >= stops:
                return
            freed.add(number)


AnyCutter = Cutter[AnyRules]


def cutter_of(problem: str) -> type[AnyCutter]:
    cutter: type[AnyCutter] = part_of(problem, "policies.rebuilding.{}", "CUTTER")
    return cutter


def route_groups(pieces: list[Piece], change: Change) -> list[Change]:
    """The groups of old and new routes that share no stop with another group, if they differ."""
    owner = {stop: number for number in change.freed for stop in pieces[number][1:-1]}
    groups: list[Change] = []
    for route in change.built:
        group = Change({owner[stop] for stop in route[1:-1]}, [route])
        for other in [each for each in groups if each.freed & group.freed]:
            groups.remove(other)
            group = Change(group.freed | other.freed, group.built + other.built)
        groups.append(group)
    return [x for x in groups if sorted(x.built) != sorted(pieces[each] for each in x.freed)]
