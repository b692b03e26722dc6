"""Packing each depot's routes onto trucks."""

from dataclasses import replace
from itertools import pairwise

from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.plan import Plan, Route
from fleetgym.envs.tolerance import fits


def pack_trucks(instance: MdvrpInstance, plan: Plan) -> Plan:
    """First-fit decreasing within the duration limit. Routes come out by depot, then by truck."""
    timed = [(_duration(instance, route), route) for route in plan.routes]
    working_time: dict[str, list[float]] = {}
    packed = []
    for duration, route in sorted(timed, key=lambda entry: -entry[0]):
        trucks = working_time.setdefault(route.depot, [])
        with_room = (
            truck
            for truck, used in enumerate(trucks)
            if fits(used + duration, instance.max_duration)
        )
        truck = next(with_room, len(trucks))
        if truck == len(trucks):
            trucks.append(0.0)
        trucks[truck] += duration
        packed.append(replace(route, vehicle=truck + 1))
    packed.sort(key=lambda route: (instance.index[route.depot], route.vehicle))
    return replace(plan, routes=tuple(packed))


def _duration(instance: MdvrpInstance, route: Route) -> float:
    path = places_on(instance, route)
    legs = sum(instance.travel.time(origin, target) for origin, target in pairwise(path))
    return legs + float(instance.service[path].sum())


def places_on(instance: MdvrpInstance, route: Route) -> list[int]:
    """A route's places, from its depot back to its depot."""
    names = (route.depot, *(stop.name for stop in route.stops), route.depot)
    return [instance.index[name] for name in names]
