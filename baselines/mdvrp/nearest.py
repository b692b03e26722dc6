"""Nearest neighbour: drive to the closest site that fits, and go home when none does."""

import numpy as np

from fleetgym.baselines.run import Outcome, Run
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.mdvrp.rules import NO_ROUTE, MdvrpRules


def solve(instance: MdvrpInstance, run: Run) -> Outcome:
    rules = MdvrpRules([instance])
    times, state, depots = rules.data.times[0], rules.state, instance.depots
    while not rules.episodes.done[0]:
        legal = np.flatnonzero(rules.episodes.mask[0])
        if state.depot[0] == NO_ROUTE:
            reach = times[legal][:, state.waiting[0]].min(axis=1)
        else:
            reach = np.where(legal < depots, np.inf, times[state.here[0], legal])
        rules.step(legal[[reach.argmin()]])
    return Outcome(rules.plan(0))
