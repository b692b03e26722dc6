"""A plan in the user's own names, and what a checker says about it."""

from dataclasses import dataclass, field

Figure = float | int | str
Line = dict[str, Figure]

CLOCK_FIELDS = ("start", "end")
"""Of a stop, a timetable or a table: minutes since midnight, which people see as clock times."""


@dataclass(frozen=True)
class Stop:
    """A site, trip or station. Each problem uses the fields that its rules need."""

    name: str
    load: float | None = None
    covers: tuple[str, ...] = ()
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True)
class Route:
    """The stops of one outing, without its depot."""

    depot: str
    stops: tuple[Stop, ...]
    vehicle: int | None = None
    """Which of the depot's vehicles drives it, from 1, where a vehicle can drive several."""


@dataclass(frozen=True)
class Plan:
    problem: str
    routes: tuple[Route, ...]
    left_out: tuple[str, ...] = ()
    """Sites that no plan could serve."""


@dataclass(frozen=True)
class Verdict:
    """A checker's price for a plan, and each rule that the plan breaks."""

    objective: float
    violations: tuple[str, ...]
    figures: dict[str, Figure] = field(default_factory=dict)
    """Headline numbers, by snake_case name."""
    timetable: tuple[tuple[Line, ...], ...] = ()
    """For each route, a line for each place called at, depots included, keyed by column name."""

    @property
    def feasible(self) -> bool:
        return not self.violations
