"""The stopping rule that the metaheuristics have besides time and iterations."""

import math

from fleetgym.envs.options import require_between


class Patience:
    """Runs out after a number of iterations in a row without a lower cost; None never does."""

    def __init__(self, iterations: int | None) -> None:
        require_between(1, math.inf, patience=iterations)
        self.iterations = iterations or math.inf
        self.record, self.idle = math.inf, 0

    def runs_out(self, best_cost: float) -> bool:
        """Call once after each iteration."""
        self.idle = 0 if best_cost < self.record else self.idle + 1
        self.record = min(self.record, best_cost)
        return self.idle >= self.iterations
