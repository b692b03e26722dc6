"""VRPLIB instances and solutions."""

from typing import Any

from vrplib.parse import parse_solution

from fleetgym.envs.errors import InputError
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.envs.plan import Plan, Route, Stop
from fleetgym.formats.source import Offer, Source
from fleetgym.formats.text import read_text
from fleetgym.formats.tsplib import TsplibFile, tsplib_type

_UNSUPPORTED = ("time_window", "backhaul", "pickup_and_delivery", "release_time", "vehicles_depot")


def read_vrplib(offer: Offer) -> Source | None:
    if (
        tsplib_type(offer) not in ("CVRP", "DCVRP", "ACVRP", "MDVRP")
        and offer.path.suffix != ".vrp"
    ):
        return None
    file = TsplibFile.read(offer.path)
    fields = file.fields
    for name in _UNSUPPORTED:
        if name in fields:
            raise InputError(f"{offer.path}: mdvrp has no rule for {name.upper()}_SECTION")
    columns: dict[str, Any] = {"demand": file.section("demand")}
    if isinstance(service := fields.get("service_time", 0), int | float):
        columns["service"] = [service] * file.dimension
    else:
        columns["service"] = file.section("service_time")
    depots = file.depots()
    if "vehicles" in fields and len(depots) > 1:
        raise InputError(f"{offer.path}: VEHICLES does not say how many stand at each depot")
    settings = {
        "capacity": fields.get("capacity"),
        "max_duration": fields.get("distance") or fields.get("vehicles_max_duration"),
        "vehicles": fields.get("vehicles"),
    }
    return file.source(MdvrpInstance.problem, depots, columns, settings)


def read_vrplib_solution(offer: Offer, instance: MdvrpInstance) -> Plan | None:
    """`Route #1: 3 1 2`, where the depot is 0 and the sites count from 1."""
    if offer.path.suffix.lower() != ".sol":
        return None
    if instance.depots > 1:
        raise InputError(
            f"{offer.path}: a .sol file names no depots, and this instance has several"
        )
    try:
        listed: Any = parse_solution(read_text(offer.path))["routes"]
    except (ValueError, IndexError) as error:
        raise InputError(f"{offer.path}: not a VRPLIB solution: {error}") from error
    routes = []
    for number, sites in enumerate(listed, 1):
        if strangers := [site for site in sites if site not in instance.sites]:
            raise InputError(f"{offer.path}, route {number}: there is no site {strangers[0]}")
        routes.append(Route(instance.names[0], tuple(Stop(instance.names[site]) for site in sites)))
    return Plan(instance.problem, tuple(routes))
