"""The loop around each problem's compiled search: cooling, limits, progress and threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, TypeVar

from fleetgym.baselines.run import Run
from fleetgym.envs.plan import Plan


class Walk(Protocol):
    """A current plan that changes step by step, and the best plan that it has been."""

    @property
    def best_cost(self) -> float:
        """Lower is better. Any feasible plan must cost less than any infeasible one."""

    def advance(self, iterations: int, temperature: float) -> None: ...

    def best_plan(self) -> Plan: ...


WalkT = TypeVar("WalkT", bound=Walk)


def anneal(
    walk: Walk,
    run: Run,
    hot: float,
    cold: float,
    stage: tuple[float, float] = (0.0, 1.0),
    good_enough: float = -math.inf,
) -> None:
    """Cool geometrically over a stage of the run, or until the cost is `good_enough`."""
    reported = math.inf
    for iterations, progress in run.slices(*stage):
        walk.advance(iterations, hot * (cold / hot) ** progress)
        if walk.best_cost < reported:
            reported = walk.best_cost
            run.improved(walk.best_plan)
        if walk.best_cost <= good_enough:
            return


def best_of_threads(run: Run, search: Callable[[int], WalkT]) -> WalkT:
    """Run `search(thread)` on each of the run's threads, and keep the best walk."""
    if run.threads == 1:
        return search(0)
    with ThreadPoolExecutor(run.threads) as pool:
        return min(pool.map(search, range(run.threads)), key=lambda walk: walk.best_cost)
