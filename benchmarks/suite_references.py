"""Make or improve the references of the fixed test sets in app/suites/.

python benchmarks/suite_references.py                       the table of references and effort
python benchmarks/suite_references.py cvrp100 --iterations 5000000 --seed 2

Each instance gets one more search, and keeps the better plan. A search that is on record is not
repeated, so the same command resumes after an interruption. A suite's instances are drawn only if
its file is missing.
"""

import argparse
import signal
import sys
import time
import zlib
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from harness import table

import fleetgym
from fleetgym.baselines.catalog import catalog_of
from fleetgym.envs.registry import problem_named
from fleetgym.suites import FOLDER, uniform_cvrp
from fleetgym.suites.archive import (
    Archive,
    Reference,
    Search,
    instance_line,
    read_archive,
    write_archive,
)

SECONDS_BETWEEN_SAVES = 15


class Recipe(NamedTuple):
    problem: str
    size: int
    count: int
    options: dict[str, Any] = {}  # noqa: RUF012
    generator: Any = None


STRAIGHT_LINES = {"roads": False}  # a road matrix of 1,000 sites would take 2 MB
RECIPES = {
    "cvrp100": Recipe("mdvrp", 100, 100, generator=uniform_cvrp),
    **{f"{x}-100": Recipe(x, 100, 100) for x in ("mdvrp", "crew", "coverage", "ebus", "storm")},
    "dispatch-100": Recipe("dispatch", 100, 50, STRAIGHT_LINES),
    **{f"{x}-1000": Recipe(x, 1000, 10) for x in ("mdvrp", "crew", "coverage", "ebus", "storm")},
    "dispatch-1000": Recipe("dispatch", 1000, 10, STRAIGHT_LINES),
}


def drawn(name: str, recipe: Recipe, path: Path) -> Archive:
    """New instances. Every seed elsewhere goes to PCG64, so none can give this Philox stream."""
    key = zlib.crc32(name.encode())
    rng, lines = np.random.Generator(np.random.Philox(key=key)), []
    for number in range(recipe.count):
        if recipe.generator:
            instance = recipe.generator(rng, recipe.size)
        else:
            instance = problem_named(recipe.problem).generate(
                recipe.size, rng, "", **recipe.options
            )
        lines.append(instance_line(replace(instance, name=f"{name}/{number}")))
    return Archive(
        path=path,
        problem=recipe.problem,
        generator_options=recipe.options,
        origin=f"Philox with key {key}, NumPy {np.__version__}",
        instance_lines=lines,
        references=[],
    )


def improve(archive: Archive, iterations: int, seed: int) -> None:
    catalog, references = catalog_of(archive.problem), archive.references
    solver = (*catalog.references, catalog.default)[0]  # `hindsight` if the problem is live
    saved = time.monotonic()
    try:
        for position in range(len(archive.instance_lines)):
            known = references[position] if position < len(references) else None
            if known and (solver, iterations, seed) in (each[:3] for each in known.searches):
                continue
            reference = searched(archive.instance(position), known, solver, iterations, seed)
            references[position : position + 1] = [reference]
            if time.monotonic() > saved + SECONDS_BETWEEN_SAVES:
                write_archive(archive)
                saved = time.monotonic()
    finally:
        write_archive(archive)


def searched(instance, known: Reference | None, solver: str, iterations: int, seed: int):
    """The better of the known reference and one more search, with that search on record."""
    began = time.process_time()
    result = fleetgym.solve(instance, solver, iterations=iterations, seed=seed)
    seconds = min(time.process_time() - began, result.seconds)  # the second omits compilation
    search = Search(solver, iterations, seed, round(seconds, 2), result.objective)
    searches = (*known.searches, search) if known else (search,)
    cost = problem_named(instance.problem).cost
    if result.feasible and (not known or cost(result.objective) < cost(known.objective)):
        plan = slimmed(instance, result.plan)
        return Reference(fleetgym.check(instance, plan).objective, plan, searches)
    if not known:
        sys.exit(f"{instance.name}: {result.reason}")
    return replace(known, searches=searches)


def slimmed(instance, plan: fleetgym.Plan) -> fleetgym.Plan:
    """The plan without the times and loads that the checker can work out for itself."""
    price = fleetgym.check(instance, plan).objective
    for name in ("end", "start", "load"):
        routes = (
            replace(route, stops=tuple(replace(stop, **{name: None}) for stop in route.stops))
            for route in plan.routes
        )
        verdict = fleetgym.check(instance, shorter := replace(plan, routes=tuple(routes)))
        if verdict.feasible and np.isclose(verdict.objective, price, rtol=1e-12):
            plan = shorter
    return plan


def last_gain(problem: str, references: list[Reference]) -> str:
    """By how much each instance's last search improved on its earlier ones, on average."""
    rules, gains = problem_named(problem), []
    for each in references:
        if earlier := [x.objective for x in each.searches[:-1] if x.objective is not None]:
            gains.append(rules.gap_percent(min(earlier, key=rules.cost), each.objective))
    return f"{fmean(gains):z.2f}" if gains else ""


def print_effort(names: list[str]) -> None:
    rows = []
    for name in names:
        references = (archive := read_archive(FOLDER / f"{name}.zip")).references
        searches = [search for each in references for search in each.searches]
        rows.append(
            [
                f"`{name}`",
                len(references),
                ", ".join(dict.fromkeys(f"`{each.solver}`" for each in searches)),
                f"{fmean(each.objective for each in references):.3f}",
                f"{sum(each.iterations for each in searches) / len(references):,.0f}",
                f"{sum(each.cpu_seconds for each in searches) / len(references):.1f}",
                last_gain(archive.problem, references),
            ]
        )
    header = ["Suite", "Instances", "Solver", "Mean reference", "Iterations", "CPU seconds"]
    table("References, and the effort for each instance", [*header, "Last gain %"], rows)


def main(arguments: list[str] | None = None) -> None:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help="Default: all.")
    parser.add_argument("--iterations", type=int, help="Of each search. Without it, none is made.")
    parser.add_argument("--seed", type=int, default=1, help="Of each search. Default: 1.")
    given = parser.parse_args(arguments)
    if strangers := [name for name in given.suites if name not in RECIPES]:
        parser.error(f"there is no suite {strangers[0]}. Choose from: {', '.join(RECIPES)}")
    names = given.suites or list(RECIPES)
    for name in names if given.iterations is not None else ():
        path = FOLDER / f"{name}.zip"
        archive = read_archive(path) if path.exists() else drawn(name, RECIPES[name], path)
        improve(archive, given.iterations, given.seed)
    print_effort(names)


if __name__ == "__main__":
    # Otherwise `solve` would answer Ctrl-C with a search that was cut short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit("Stopped. The same command goes on."))
    main()
