"""Which depots may serve a site, for the genetic algorithm and the ant colony."""

import numpy as np

from fleetgym.baselines.mdvrp.tours import Model
from fleetgym.envs.arrays import Flags


def depots_in_reach(model: Model, bound: float) -> tuple[Flags, Flags]:
    """By [depot, node]: those that can serve a site, and those of them that are at most `bound`
    farther from it than the nearest, as a share."""
    round_trip = model.times[: model.depots] + model.times[:, : model.depots].T
    able = (round_trip + model.service <= model.duration_limit) & (model.fleet[:, None] > 0)
    able[:, : model.depots] = False
    nearest = np.where(able, round_trip, np.inf).min(axis=0)
    return able, able & (round_trip <= (1 + bound) * nearest)
