"""Selective routing with partial coverage."""

from pathlib import Path
from statistics import fmean

from harness import evaluate, table

import fleetgym

CASES = Path(__file__).parents[1] / "cases" / "coverage"
# By chapter of the thesis: the variant, the algorithm that it found better, and the other.
CHAPTERS = {
    3: ("tsp", "ga-cluster", "ga-polar"),
    4: ("cvrp", "ga-sweep", "ga-assignment"),
    5: ("mtsp", "ga-2opt", "ga-in-route"),
    6: ("mdvrp", "ga-sweep", "ga-assignment"),
}
SIZES = (32, 50, 75, 100, 140)
SEEDS = range(3)


def cases() -> None:
    lines: list[list[object]] = []
    for solver, seconds in (("milp", 120), ("milp:subtours=cuts", 30), ("search", 2)):
        arguments = ("--solvers", solver, "--time-limit", seconds)
        for row in evaluate("coverage-cases", "--instances", CASES, *arguments):
            found = [row[name] for name in ("reference", "objective", "status")]
            lines.append([row["instance"], f"`{solver}`", *found, f"{float(row['seconds']):.1f}"])
    table("Coverage cases", ["Case", "Solver", "Optimum", "Served", "Status", "Seconds"], lines)


def genetic() -> None:
    """Each algorithm runs with the thesis's parameters, its number of generations included."""
    lines: list[list[object]] = []
    for chapter, (variant, *pair) in CHAPTERS.items():
        instances = [
            fleetgym.generate(
                "coverage", size, size + at, variant=variant, demands="thesis", layout=x
            )
            for size in SIZES
            for at, x in enumerate(("uniform", "clustered"))
        ]
        searched = [fleetgym.solve(each, iterations=50_000).objective for each in instances]
        for solver in pair:
            gaps = [
                fmean(
                    100 * (1 - fleetgym.solve(each, solver + option, seed=seed).objective / best)
                    for each, best in zip(instances, searched, strict=True)
                    for seed in SEEDS
                )
                for option in ("", ":repair=random")
            ]
            rank = "first" if solver == pair[0] else "second"
            lines.append([chapter, variant, f"`{solver}`", rank, *(f"{gap:z.2f}" for gap in gaps)])
    header = ["Chapter", "Variant", "Solver", "In the thesis", "Mean gap %", "With `repair=random`"]
    table("Genetic algorithms against `search`, 32 to 140 sites", header, lines)


TABLES = [cases, genetic]
