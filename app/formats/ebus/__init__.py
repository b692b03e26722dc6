"""Files for electric bus scheduling."""

from fleetgym.formats.ebus.block_ids import write_trips_txt
from fleetgym.formats.ebus.gtfs import read_gtfs
from fleetgym.formats.ebus.tables import TABLES, build, describe
from fleetgym.formats.source import ProblemFormat

FORMAT = ProblemFormat(
    tables=TABLES,
    build=build,
    describe=describe,
    readers=(read_gtfs,),
    stop_fields=("start", "end"),
    example={"seed": 4, "depots": 1, "stations": 1, "charging": "power"},
    plan_writers={".txt": write_trips_txt},
)
