"""Solvers for multi-depot collection."""

from fleetgym.baselines.bench import Bench
from fleetgym.baselines.mdvrp.obstacle import fleet_shortage

BENCH = Bench(
    solvers={
        "search": "mdvrp.search",
        "nearest": "mdvrp.nearest",
        "savings": "mdvrp.savings",
        "petal": "mdvrp.petal",
        "tabu": "mdvrp.tabu",
        "ga": "mdvrp.ga",
        "aco": "mdvrp.aco",
        "milp": "mdvrp.milp",
        "ortools": "peers.or_tools",
        "pyvrp": "peers.py_vrp",
    },
    construction="savings",
    obstacle=fleet_shortage,
)
