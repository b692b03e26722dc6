"""Random multi-depot instances."""

import math

import numpy as np

from fleetgym.envs.layouts import Layout, numbered, scatter
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.mdvrp.settings import MdvrpSettings
from fleetgym.envs.rules import Shape
from fleetgym.envs.settings import require_within
from fleetgym.envs.travel import Travel

SIDE = 100.0
MOST_DEPOTS = 4
HEAVIEST_DEMANDS = (1, 9, 9, 30, 100)
STOPS_PER_ROUTE = (5.0, 20.0)
SHARE_WITH_DURATION_LIMIT = 0.4


def generate(
    random: np.random.Generator,
    size: int,
    name: str,
    *,
    layout: Layout = "mixed",
    depots: int | None = None,
) -> MdvrpInstance:
    """Sites in a square, with a capacity and at times a duration limit. The fleet is unlimited."""
    if depots is None:
        depots = int(random.integers(1, MOST_DEPOTS + 1))
    require_within(depots, "the number of depots", at_least=1, at_most=1000)
    unit_points = np.vstack([random.uniform(0.1, 0.9, (depots, 2)), scatter(random, size, layout)])
    points = np.round(unit_points * SIDE, 3)

    heaviest = HEAVIEST_DEMANDS[random.integers(len(HEAVIEST_DEMANDS))]
    demand, service = np.zeros((2, depots + size))
    demand[depots:] = random.integers(1, heaviest + 1, size)
    stops = math.exp(random.uniform(*np.log(STOPS_PER_ROUTE)))
    capacity = float(math.ceil(stops * (heaviest + 1) / 2))

    max_duration = None
    if random.random() < SHARE_WITH_DURATION_LIMIT:
        service[depots:] = random.integers(0, random.integers(1, 11), size)
        offsets = points[depots:, None] - points[:depots]
        nearest_depot = np.sqrt((offsets**2).sum(axis=2).min(axis=1))
        longest_errand = float((2 * nearest_depot + service[depots:]).max())
        max_duration = float(math.ceil(longest_errand * random.uniform(1.15, 1.8)) + 1)

    settings = MdvrpSettings(capacity=capacity, max_duration=max_duration)
    instance = MdvrpInstance(
        name=name,
        settings=settings,
        names=numbered("D", depots) + numbered("S", size),
        depots=depots,
        travel=Travel(points, settings),
        demand=demand,
        service=service,
        depot_vehicles=np.full(depots, np.nan),
    )
    # The limit allows the longest errand. Finding that out again would double the cost of a reset.
    vars(instance)["unreachable"] = []
    return instance


def generated_shape(size: int, depots: int = MOST_DEPOTS, **_: object) -> Shape:
    return size + depots, depots
