"""The kinds of instance that the view is trained on.

Each public function is also a generator for `--generator`, and a row of `targets.kinds` in the
benchmarks.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fleetgym.common.arrays import Floats
from fleetgym.envs.dispatch.roads import log_uniform, random_region, road_times
from fleetgym.envs.layouts import Layout, numbered, scatter
from fleetgym.envs.mdvrp.generate import SIDE, generate
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.mdvrp.settings import MdvrpSettings
from fleetgym.envs.mdvrp.vehicles import VehicleKind
from fleetgym.envs.travel import Travel

Rng = np.random.Generator
DEMAND_RANGES = ((1, 9), (1, 9), (1, 9), (1, 9), (1, 100), (5, 10), (50, 100), (1, 30), (1, 1))
ORDERLY_LAYOUTS: tuple[Layout, ...] = ("lattice", "roads", "mixed")


def plain(rng: Rng, size: int) -> MdvrpInstance:
    """The generator's own instances, at times with a limited fleet."""
    spare = rng.uniform(0.0, 0.25) if rng.random() < 0.2 else None
    return generate(rng, size, "plain", spare_vehicles=spare)


def one_depot(rng: Rng, size: int) -> MdvrpInstance:
    """Capacitated routing from a depot anywhere. A far one is like the edge of a large instance."""
    depot = 0.5 + rng.uniform(-0.5, 0.5, (1, 2)) * (rng.uniform(2, 8) if rng.random() < 0.2 else 1)
    points = SIDE * np.vstack(
        [depot, scatter(rng, size, "uniform" if rng.random() < 0.6 else "mixed")]
    )
    stops = rng.uniform(8, 12.5) if rng.random() < 0.6 else log_uniform(rng, 3, 25)
    return _built(rng, 1, stops, points=np.round(points, 3))


def short_days(rng: Rng, size: int) -> MdvrpInstance:
    """A duration limit and a tight fleet, often with sites on a lattice or along straight roads."""
    layout, spare = ORDERLY_LAYOUTS[rng.integers(3)], rng.uniform(0.0, 0.3)
    while True:
        instance = generate(rng, size, "short days", layout=layout, spare_vehicles=spare)
        if instance.settings.max_duration is not None:
            return instance


def roads(rng: Rng, size: int) -> MdvrpInstance:
    """One-way times between towns, without coordinates. A few matrices are nothing but noise."""
    depots = 1 if rng.random() < 0.7 else int(rng.integers(2, 5))
    points, times = random_region(rng, depots, size, "mixed")
    if rng.random() < 0.3:  # one district, as a route sees it in a large town
        points = np.vstack([rng.uniform(-0.5, 1.5, (depots, 2)), scatter(rng, size, "mixed")])
        times = road_times(rng, points, log_uniform(rng, 8, 30))
    # Turns and one-way streets lengthen single legs, short ones above all.
    noise = log_uniform(rng, 0.01, 0.5) * np.sqrt(times) * rng.exponential(size=times.shape)
    if rng.random() < 0.08:
        noise = np.median(times) * rng.uniform(1, 20) * rng.random(times.shape) * (times > 0)
    instance = _built(rng, depots, log_uniform(rng, 7, 28), times=np.round(times + noise, 2))
    service = np.round(log_uniform(rng, 3, 15) * rng.uniform(0.6, 1.4, depots + size), 1)
    return replace(instance, service=service * (np.arange(depots + size) >= depots))


def windows(rng: Rng, size: int) -> MdvrpInstance:
    """Time windows on roads or in a plane, often with a duration limit and a limited fleet."""
    if rng.random() < 0.55:
        instance = roads(rng, size)
    else:
        depots = int(rng.integers(1, 5))
        points = SIDE * np.vstack([rng.uniform(0.2, 0.8, (depots, 2)), scatter(rng, size, "mixed")])
        instance = _built(rng, depots, log_uniform(rng, 7, 28), points=np.round(points, 3))
        service = rng.integers(1, rng.integers(3, 30), depots + size).astype(np.float64)
        instance = replace(instance, service=service * (np.arange(depots + size) >= depots))
    depots, times, service = instance.depots, instance.travel.time_matrix(), instance.service
    nearest = (times[:depots] + times[:, :depots].T).argmin(axis=0)
    outward, homeward = times[nearest, np.arange(len(times))], times[np.arange(len(times)), nearest]
    trip, stop = outward + service + homeward, service + 1.5 * np.sort(times, axis=1)[:, 1]
    routes = instance.demand.sum() / instance.capacity
    full_route = float(trip[depots:].mean() + stop[depots:].sum() / max(routes, 1))
    day = math.ceil(max(1.3 * trip.max(), full_route * log_uniform(rng, 1.0, 3.5)))

    width = day * log_uniform(rng, 0.06, 0.5) * rng.lognormal(0, rng.uniform(0.1, 0.7), len(times))
    moment = outward + rng.random(len(times)) * (day - trip)
    opens = moment - width * rng.random(len(times))
    slot = day / rng.integers(8, 24) if rng.random() < 0.5 else 1.0  # as customers book them
    closes, opens = np.ceil((opens + width) / slot) * slot, np.floor(opens / slot) * slot
    all_day = rng.random(len(times)) < rng.choice([0.0, 0.0, 0.15, 0.4])
    all_day[:depots] = True
    limits: dict[str, Any] = {}
    if rng.random() < 0.35:
        limits["max_duration"] = math.ceil(
            max(1.15 * trip.max(), full_route * rng.uniform(0.9, 1.5))
        )
    if rng.random() < 0.5:
        at_work = min(day, limits.get("max_duration", day)) - 0.8 * trip
        needed = max(routes, 1.4 * float(np.minimum(1, stop / at_work)[depots:].sum()))
        limits["vehicles"] = math.ceil(needed * rng.uniform(1.02, 1.4) / depots) + (depots > 1)
    return replace(
        instance,
        settings=replace(instance.settings, **limits),
        opens=np.where(all_day, 0.0, opens.clip(0)),
        closes=np.where(all_day, day, closes.clip(max=day)),
    )


def fleets(rng: Rng, size: int) -> MdvrpInstance:
    """Vehicles of several sizes and costs at one depot, in limited numbers or not."""
    instance = one_depot(rng, size)
    largest, count = math.ceil(instance.capacity * rng.uniform(1, 1.8)), int(rng.integers(2, 9))
    sizes = np.geomspace(rng.uniform(0.2, 0.7), 1, count)
    fixed = rng.uniform(0.2, 3) * SIDE * sizes ** rng.uniform(0.8, 1.4) * (rng.random() < 0.65)
    per_km = sizes ** (rng.uniform(0.2, 1.0) * (rng.random() < 0.75 or not fixed.any()))
    fixed, per_km = (each * rng.lognormal(0, 0.04, count) for each in (fixed, per_km))
    numbers = np.full(count, size)
    if rng.random() < 0.5:
        wanted = instance.demand.sum() * rng.uniform(1.02, 1.25) / largest
        numbers = np.floor(wanted * rng.dirichlet(np.full(count, 3.0)) / sizes).astype(int).clip(1)
        numbers[-1] += max(0, math.ceil(wanted - numbers @ sizes))
    kinds = tuple(
        VehicleKind(
            name=f"size {number + 1}",
            depot=0,
            count=int(numbers[number]),
            capacity=(float(math.ceil(largest * sizes[number])),),
            fixed_cost=round(float(fixed[number]), 2),
            cost_per_km=round(float(per_km[number]), 3),
        )
        for number in range(count)
    )
    return replace(
        instance, vehicle_kinds=kinds, settings=replace(instance.settings, capacity=None)
    )


def any_rules(rng: Rng, size: int) -> MdvrpInstance:
    """A random choice of all the optional rules."""
    spare = rng.uniform(0.1, 0.6) if rng.random() < 0.25 else None
    forbids = rng.random() < 0.15
    return generate(
        rng, size, "any rules", spare_vehicles=spare, mixed_rules=True, forbidden_legs=forbids
    )


SHARES: dict[Callable[[Rng, int], MdvrpInstance], float] = {
    plain: 0.22,
    one_depot: 0.25,
    short_days: 0.12,
    roads: 0.14,
    windows: 0.16,
    fleets: 0.07,
    any_rules: 0.04,
}


def training_instance(rng: Rng, size: int, name: str) -> MdvrpInstance:
    generator = list(SHARES)[rng.choice(len(SHARES), p=list(SHARES.values()))]
    return replace(generator(rng, size), name=name)


def _built(
    rng: Rng, depots: int, stops: float, points: Floats | None = None, times: Floats | None = None
) -> MdvrpInstance:
    """An instance on these places, with random demands of which about `stops` fill a vehicle."""
    (places,) = {len(each) for each in (points, times) if each is not None}
    lightest, heaviest = DEMAND_RANGES[rng.integers(len(DEMAND_RANGES))]
    demand = rng.integers(lightest, heaviest, places, endpoint=True).astype(np.float64)
    demand[:depots] = 0
    settings = MdvrpSettings(capacity=float(math.ceil(stops * (lightest + heaviest) / 2)))
    return MdvrpInstance(
        name="generated",
        settings=settings,
        names=numbered("D", depots) + numbered("S", places - depots),
        depots=depots,
        travel=Travel(points, settings, times=times),
        demand=demand,
        service=np.zeros(places),
        depot_vehicles=np.full(depots, np.nan),
    )
