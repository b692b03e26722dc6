"""GA-2OPT: a chosen fleet, with cross-route mutation and greedy 2-opt in each route."""

from fleetgym.baselines.coverage.ga.evolution import solver
from fleetgym.baselines.coverage.ga.generation import TWO_OPT
from fleetgym.baselines.coverage.ga.recipes import for_chosen_fleet

DEFAULT_TIME_LIMIT = None

solve = solver(lambda instance: for_chosen_fleet(instance, "ga-2opt", TWO_OPT))
