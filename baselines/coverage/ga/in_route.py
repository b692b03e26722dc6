"""GA-IR: a chosen fleet, with cross-route mutation and a random swap in each route."""

from fleetgym.baselines.coverage.ga.evolution import solver
from fleetgym.baselines.coverage.ga.generation import RANDOM_SWAP
from fleetgym.baselines.coverage.ga.recipes import for_chosen_fleet

DEFAULT_TIME_LIMIT = None

solve = solver(lambda instance: for_chosen_fleet(instance, "ga-in-route", RANDOM_SWAP))
