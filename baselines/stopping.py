"""The three stopping rules of the metaheuristics: time, iterations, and iterations without gain."""

import math
from collections.abc import Callable, Iterator

from fleetgym.baselines.options import require_between
from fleetgym.baselines.run import Run


def rounds_with_patience(
    run: Run, patience: int | None, best_cost: Callable[[], float]
) -> Iterator[int]:
    """`run.rounds()`, which also end after `patience` in a row without a lower best cost."""
    require_between(1, math.inf, patience=patience)
    record, idle = best_cost(), 0
    for count in run.rounds():
        yield count
        record, idle = (best_cost(), 0) if best_cost() < record else (record, idle + 1)
        if idle >= (patience or math.inf):
            return
