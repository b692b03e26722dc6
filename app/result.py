"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Literal

from fleetgym.envs.instance import Instance
from fleetgym.envs.plan import Figure, Line, Plan, Route, Verdict

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Result:
    instance: Instance
    solver: str
    status: Status
    """`optimal` and `infeasible` are proven. `unknown` means that no feasible plan was found."""
    seconds: float
    plan: Plan | None = field(default=None, repr=False)
    """Without a feasible plan, the solver's best attempt, if it has one."""
    verdict: Verdict | None = field(default=None, repr=False)
    """What the independent checker says about `plan`."""
    bound: float | None = None
    """No plan has a better objective."""
    figures: dict[str, Figure] = field(default_factory=dict)
    """The checker's figures, and the bounds that hold for any plan."""
    reason: str | None = None
    """Why there is no feasible plan."""
    history: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    """Seconds and checked objective of the best feasible plan, as it improved."""

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def objective(self) -> float | None:
        """The checker's price of a feasible plan; None without one."""
        return self.verdict.objective if self.verdict and self.feasible else None

    def itineraries(self) -> list[tuple[int, Route, tuple[Line, ...]]]:
        """Each route's number, from 1, the route, and the checker's timetable of it."""
        if self.plan is None or self.verdict is None:
            return []
        pairs = zip(self.plan.routes, self.verdict.timetable, strict=True)
        return [(number, route, lines) for number, (route, lines) in enumerate(pairs, 1) if lines]
