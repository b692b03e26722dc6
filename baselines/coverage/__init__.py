"""Solvers for selective routing with partial coverage."""

from fleetgym.baselines.bench import Bench

BENCH = Bench(
    solvers={
        "search": "coverage.search",
        "greedy": "coverage.greedy",
    },
    construction="greedy",
    bounds=lambda instance: {"total_demand": float(instance.demand.sum() + instance.bonus.sum())},
)
