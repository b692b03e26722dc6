"""2-opt local search on a path with fixed ends, such as a route from its depot and back.

A 2-opt move replaces two legs by two others, which reverses the segment between them. Moves are
made as they are found (first improvement), until a whole pass finds none.
"""

from fleetgym.common.arrays import Floats, Ints
from fleetgym.common.kernel import inline_kernel, kernel

MAX_SEGMENT = 200  # stops that `two_opt` may reverse; it keeps a pass over a long route linear
# A move must save more than rounding errors can, or the search might never end.
MIN_SHARE_OF_PATH = 1e-11
MIN_SHARE_OF_LEGS = 1e-9


@kernel
def path_cost(costs: Floats, path: Ints) -> float:
    """The sum of the matrix `costs` over the legs of a path."""
    total = 0.0
    for index in range(len(path) - 1):
        total += costs[path[index], path[index + 1]]
    return total


@kernel
def two_opt(costs: Floats, path: Ints) -> bool:
    """Improve a path in place under a cost matrix, which may be asymmetric.

    Returns whether the path changed. No segment longer than `MAX_SEGMENT` is reversed.
    """
    min_saving, changed, improving = MIN_SHARE_OF_PATH * path_cost(costs, path), False, True
    while improving:
        improving = False
        for first in range(1, len(path) - 2):
            reversal_cost = 0.0  # the extra cost of driving the segment itself backwards
            for last in range(first + 1, min(len(path) - 1, first + MAX_SEGMENT)):
                a, b, c, d = path[first - 1], path[first], path[last], path[last + 1]
                reversal_cost += costs[c, path[last - 1]] - costs[path[last - 1], c]
                new = costs[a, c] + costs[b, d] + reversal_cost
                if new < costs[a, b] + costs[c, d] - min_saving:
                    for step in range((last - first + 1) // 2):
                        left, right = first + step, last - step
                        path[left], path[right] = path[right], path[left]
                    reversal_cost = -reversal_cost
                    changed = improving = True
    return changed


@inline_kernel
def is_shorter(new_legs: float, old_legs: float) -> bool:
    """Whether an exchange of legs saves more than a rounding error."""
    return new_legs < old_legs * (1 - MIN_SHARE_OF_LEGS)
