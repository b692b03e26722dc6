"""TSPLIB files, read as the minimum latency problem."""

from fleetgym.envs.crew.instance import CrewInstance
from fleetgym.formats.source import Offer, Source
from fleetgym.formats.tsplib import TsplibFile, tsplib_type


def read_tsplib(offer: Offer) -> Source | None:
    """Node 1 is the depot of one crew. Every other node has one customer and no repair time."""
    by_name = offer.path.suffix.lower() in (".tsp", ".atsp")
    if tsplib_type(offer) not in ("TSP", "ATSP") and not by_name:
        return None
    file = TsplibFile.read(offer.path)
    columns = {"service": [0] * file.dimension, "customers": [1] * file.dimension}
    return file.source(CrewInstance.problem, [0], columns, {"crews": 1})
