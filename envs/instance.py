"""What the instances of all problems have in common."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from fleetgym.envs.arrays import Floats, Ints
from fleetgym.envs.plan import Plan
from fleetgym.envs.settings import Settings
from fleetgym.envs.travel import Travel


class Gazetteer(NamedTuple):
    names: tuple[str, ...]
    points: Floats  # a row a name: x, y, or latitude, longitude when `geographic`
    geographic: bool


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Instance:
    """One case of a problem. It comes from `fleetgym.read` or `fleetgym.generate`."""

    problem: ClassVar[str]
    name: str
    settings: Settings
    notes: tuple[str, ...] = ()
    """What the reader had to assume."""

    @property
    def size(self) -> int:
        """The number of sites or trips."""
        raise NotImplementedError

    @property
    def depot_names(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def stop_names(self) -> tuple[str, ...]:
        """Every name that a plan's stop may have."""
        raise NotImplementedError

    @property
    def gazetteer(self) -> Gazetteer | None:
        """Where the places are; None without coordinates."""
        raise NotImplementedError

    @property
    def unit(self) -> str:
        """The unit of the objective; empty when it has none."""
        return ""

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a planner should know before trusting a plan for this instance."""
        return self.notes

    def with_only(self, kept: Ints) -> Self:
        """The same case with only these sites or trips, which are numbered from 0."""
        raise NotImplementedError

    def knows_names_in(self, plan: Plan) -> bool:
        """Only the checker can take a plan that names what the instance lacks."""
        stops = (stop for route in plan.routes for stop in route.stops)
        named = {name for stop in stops for name in (stop.name, *stop.covers)}
        depots = {route.depot for route in plan.routes}
        return depots <= set(self.depot_names) and named <= set(self.stop_names)

    def __repr__(self) -> str:
        return f"<{self.problem} instance '{self.name}' of size {self.size}>"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SiteInstance(Instance):
    """An instance from a site table. Places are numbered depots first, then sites."""

    names: tuple[str, ...]
    depots: int
    travel: Travel

    @property
    def size(self) -> int:
        return len(self.names) - self.depots

    @property
    def depot_names(self) -> tuple[str, ...]:
        return self.names[: self.depots]

    @property
    def stop_names(self) -> tuple[str, ...]:
        return self.names[self.depots :]

    @property
    def gazetteer(self) -> Gazetteer | None:
        points = self.travel.points
        return None if points is None else Gazetteer(self.names, points, self.travel.geographic)

    @property
    def sites(self) -> range:
        return range(self.depots, len(self.names))

    def with_only(self, kept: Ints) -> Self:
        places = [*range(self.depots), *(self.depots + kept).tolist()]
        arrays = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        by_place: dict[str, Any] = {
            name: array[places]
            for name, array in arrays.items()
            if isinstance(array, np.ndarray) and len(array) == len(self.names)
        }
        names = tuple(self.names[place] for place in places)
        return replace(self, names=names, travel=self.travel.among(places), **by_place)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}
