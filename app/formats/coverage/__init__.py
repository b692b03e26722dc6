"""Files for selective routing with partial coverage."""

from fleetgym.formats.coverage.orienteering import read_oplib, read_team_orienteering
from fleetgym.formats.coverage.sites import COLUMNS, build, describe
from fleetgym.formats.source import ProblemFormat

FORMAT = ProblemFormat(
    tables={"sites": COLUMNS},
    build=build,
    describe=describe,
    readers=(read_oplib, read_team_orienteering),
    stop_fields=("covers",),
)
