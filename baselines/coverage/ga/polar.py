"""GA-polar: one route, whose mutation inserts sites by polar angle."""

from fleetgym.baselines.coverage.ga.evolution import solver
from fleetgym.baselines.coverage.ga.generation import KEEP_ORDER
from fleetgym.baselines.coverage.ga.recipes import for_one_vehicle

DEFAULT_TIME_LIMIT = None

solve = solver(lambda instance: for_one_vehicle(instance, "ga-polar", KEEP_ORDER))
