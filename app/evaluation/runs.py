"""Running solvers on cases, a row a run."""

import threading
from dataclasses import dataclass, replace
from pathlib import Path

from fleetgym.api import run_solver
from fleetgym.envs.errors import InputError
from fleetgym.envs.registry import problem_named
from fleetgym.evaluation.cases import Case
from fleetgym.formats.grid import write_rows
from fleetgym.limits import Limits

FORMAT = 1
COLUMNS = (
    "instance", "solver", "seed", "feasible", "objective", "reference", "gap_percent", "seconds",
    "problem", "status", "bound", "error", "format",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Row:
    instance: str
    problem: str
    solver: str
    seed: int
    status: str
    seconds: float | None = None
    objective: float | None = None
    reference: float | None = None
    bound: float | None = None
    error: str | None = None
    history: tuple[tuple[float, float], ...] = ()
    format: int = FORMAT

    @property
    def feasible(self) -> bool:
        return self.objective is not None

    @property
    def gap_percent(self) -> float | None:
        return None if self.objective is None else self.gap_of(self.objective)

    def gap_of(self, objective: float) -> float | None:
        if self.reference is None:
            return None
        return problem_named(self.problem).gap_percent(objective, self.reference)


def run_case(case: Case, solver: str, limits: Limits, interrupted: threading.Event) -> Row:
    """A solver that fails gives a row too, so that one fault does not cost a long evaluation."""
    instance = case.instance
    row = Row(
        instance=instance.name,
        problem=instance.problem,
        solver=solver,
        seed=limits.seed,
        status="error",
        reference=case.best_known,
    )
    try:
        result = run_solver(instance, solver, limits, interrupted)
    except Exception as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return replace(row, error=cause)
    return replace(
        row,
        status=result.status,
        seconds=result.seconds,
        objective=result.objective,
        bound=result.bound,
        error=result.reason,
        history=result.history,
    )


def with_references(rows: list[Row]) -> list[Row]:
    """Where no best known value is listed, the best result for that instance stands in."""
    best: dict[str, float] = {}
    for row in rows:
        if row.objective is not None:
            known = best.get(row.instance, row.objective)
            best[row.instance] = min(known, row.objective, key=problem_named(row.problem).cost)
    return [
        replace(row, reference=best.get(row.instance)) if row.reference is None else row
        for row in rows
    ]


def write_results(path: Path, rows: list[Row]) -> None:
    write_rows(path, [COLUMNS, *([getattr(row, name) for name in COLUMNS] for row in rows)])
