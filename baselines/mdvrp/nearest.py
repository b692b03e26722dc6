"""Nearest neighbour: drive to the closest site that fits, and go home when none does."""

import numpy as np

from fleetgym.baselines.run import Outcome, Run
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.mdvrp.masks import NO_ROUTE
from fleetgym.envs.mdvrp.rules import MdvrpRules


def solve(instance: MdvrpInstance, run: Run) -> Outcome:
    """Build a plan by the nearest neighbour heuristic.

    Each route starts at the depot that is closest to an unvisited site.

    Parameters
    ----------
    instance
        The instance to plan.
    run
        Unused, because the method is deterministic and takes one pass.

    Returns
    -------
    Outcome
        One plan, which may need more vehicles than a tight fleet has.
    """
    rules = MdvrpRules([instance])
    times, state, depots = rules.data.times[0], rules.state, instance.depots
    while not rules.episodes.done[0]:
        legal = np.flatnonzero(rules.episodes.mask[0])
        if state.depot[0] == NO_ROUTE:
            travel = times[legal][:, state.waiting[0]].min(axis=1)
        else:
            travel = np.where(legal < depots, np.inf, times[state.here[0], legal])
        rules.step(legal[[travel.argmin()]])
    return Outcome(rules.plan(0))
