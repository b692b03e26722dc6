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
    plan_writers={".txt": write_trips_txt},
)
