"""GA-AS and GA-MDAS: a given fleet, whose first routes grow around seed points."""

from fleetgym.baselines.coverage.ga.evolution import solver
from fleetgym.baselines.coverage.ga.founders import by_assignment
from fleetgym.baselines.coverage.ga.recipes import ASSIGNMENT, for_given_fleet

DEFAULT_TIME_LIMIT = None

solve = solver(
    lambda instance: for_given_fleet(instance, "ga-assignment", by_assignment, ASSIGNMENT)
)
