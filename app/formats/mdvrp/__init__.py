"""Files for multi-depot collection."""

from fleetgym.formats.mdvrp.cordeau import read_cordeau, read_cordeau_solution
from fleetgym.formats.mdvrp.sites import COLUMNS, build, describe
from fleetgym.formats.mdvrp.vrplib import read_vrplib, read_vrplib_solution
from fleetgym.formats.source import ProblemFormat

FORMAT = ProblemFormat(
    tables={"sites": COLUMNS},
    build=build,
    describe=describe,
    readers=(read_vrplib, read_cordeau),
    stop_fields=("load",),
    plan_readers=(read_vrplib_solution, read_cordeau_solution),
)
