"""GA-SW and GA-MDSW: a given fleet, whose first routes come from sweeps."""

from fleetgym.baselines.coverage.ga.evolution import solver
from fleetgym.baselines.coverage.ga.founders import by_sweep
from fleetgym.baselines.coverage.ga.recipes import SWEEP, for_given_fleet

DEFAULT_TIME_LIMIT = None

solve = solver(lambda instance: for_given_fleet(instance, "ga-sweep", by_sweep, SWEEP))
