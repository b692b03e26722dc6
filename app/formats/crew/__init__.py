"""Files for storm restoration."""

from fleetgym.formats.crew.sites import COLUMNS, build, describe
from fleetgym.formats.crew.tsplib import read_tsplib
from fleetgym.formats.source import ProblemFormat

FORMAT = ProblemFormat(
    tables={"sites": COLUMNS}, build=build, describe=describe, readers=(read_tsplib,)
)
