"""A problem: the parts that shared code needs from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fleetgym.envs.instance import Instance
from fleetgym.envs.options import option_types, parsed_options
from fleetgym.envs.plan import Plan, Verdict
from fleetgym.envs.rules import AnyRules, Shape
from fleetgym.envs.settings import require_within

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PLACES = 20_000
"""The most sites or trips in an instance. A travel matrix of that size takes 3.2 GB."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    name: str
    objective: str
    """What the objective is called in reports."""
    maximise: bool
    rules: type[AnyRules]
    check: Callable[[Any, Plan], Verdict]
    generator: Callable[..., Instance]
    """Takes a NumPy generator, a size and a name, then keyword-only options."""
    generated_shape: Callable[..., Shape]
    """Takes a size and the generator's options; no generated instance needs a larger shape."""
    draw: Callable[["Axes", Any, Plan], None]
    """Draws a plan, which may be unfinished."""
    finish: Callable[[Any, Plan], Plan] = lambda _, plan: plan
    """Adds what follows from a plan's routes. It never changes the objective."""

    def generate(self, size: int, random: np.random.Generator, name: str, **options: Any) -> Any:
        require_within(size, "the size", at_least=1, at_most=MOST_PLACES)
        return self.generator(random, size, name, **self.generator_options(options))

    def generator_options(self, given: dict[str, Any]) -> dict[str, Any]:
        return parsed_options(self._option_types, given, f"the {self.name} generator")

    @cached_property
    def _option_types(self) -> dict[str, Any]:
        return option_types(self.generator)

    def cost(self, objective: float) -> float:
        """The objective, signed so that lower is better."""
        return -objective if self.maximise else objective

    def gap_percent(self, objective: float, reference: float) -> float:
        """How much worse `objective` is. Against a reference of zero, any difference is 100 %."""
        scale = abs(reference) or abs(objective) or 1.0
        return 100 * (self.cost(objective) - self.cost(reference)) / scale
