"""Files for multi-depot collection."""

from fleetgym.formats.mdvrp.cordeau import read_cordeau, read_cordeau_solution
from fleetgym.formats.mdvrp.daily_plan import read_daily_plan
from fleetgym.formats.mdvrp.sites import COLUMNS, build, describe
from fleetgym.formats.mdvrp.vrplib import read_vrplib
from fleetgym.formats.source import ProblemFormat

FORMAT = ProblemFormat(
    tables={"sites": COLUMNS},
    build=build,
    describe=describe,
    readers=(read_vrplib, read_cordeau),
    workbook_readers=(read_daily_plan,),
    example={"seed": 3, "depots": 2, "layout": "uniform"},
    stop_fields=("load",),
    plan_readers=(read_cordeau_solution,),
)
