"""Solvers for electric bus scheduling."""

from typing import TYPE_CHECKING

from fleetgym.baselines.bench import Bench
from fleetgym.envs.plan import Figure

if TYPE_CHECKING:
    from fleetgym.envs.ebus.instance import EbusInstance


# These two load compiled code only when they are called.
def _bounds(instance: "EbusInstance") -> dict[str, Figure]:
    from fleetgym.baselines.ebus.matching import fewest_buses

    return {"fewest_buses_without_battery": fewest_buses(instance)}


def _obstacle(instance: "EbusInstance") -> str | None:
    from fleetgym.baselines.ebus.obstacle import obstacle

    return obstacle(instance)


BENCH = Bench(
    solvers={
        "search": "ebus.search",
        "greedy": "ebus.greedy",
        "milp": "ebus.milp",
        "ga": "ga",
        "aco": "aco",
    },
    construction="greedy",
    bounds=_bounds,
    obstacle=_obstacle,
)
