"""VRPLIB instances."""

from typing import Any

from fleetgym.envs.errors import InputError
from fleetgym.envs.mdvrp.instance import MdvrpInstance
from fleetgym.formats.source import Offer, Source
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
