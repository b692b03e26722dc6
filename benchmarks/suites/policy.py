"""The shipped policies, and training from scratch."""

import shutil
from statistics import fmean, stdev

from harness import RESULTS, evaluate, fleetgym, table
from scipy.special import stdtrit

from fleetgym.baselines.bench import bench_of
from fleetgym.envs.registry import PROBLEMS, problem_named

COUNT = 32
ITERATIONS = 300_000  # of `search`; a count, so that these tables do not depend on the machine


def gaps_to_search(name: str, problem: str, solvers: list[str], *flags: object) -> list[str]:
    """Each solver's mean gap to `search`, on unseen instances of size 100."""
    cases = ("--problem", problem, "--size", 100, "--count", COUNT, *flags)
    runs = ("--solvers", ",".join([*solvers, "search"]), "--iterations", ITERATIONS, "--workers", 2)
    rows = evaluate(name, *cases, *runs)
    searched = {row["instance"]: row["objective"] for row in rows if row["solver"] == "search"}
    cells = []
    for solver in solvers:
        found = [row for row in rows if row["solver"] == solver and row["objective"]]
        gap = problem_named(problem).gap_percent
        gaps = [gap(float(row["objective"]), float(searched[row["instance"]])) for row in found]
        failed = f", {COUNT - len(found)} infeasible" if len(found) < COUNT else ""
        margin = stdtrit(len(gaps) - 1, 0.975) * stdev(gaps) / len(gaps) ** 0.5
        cells.append(f"{fmean(gaps):.1f} ± {margin:.1f}{failed}")
    return cells


def shipped() -> None:
    rows = []
    for problem, environments in PROBLEMS.items():
        solvers = [bench_of(problem).construction, "policy", "policy:beam=16"]
        for name, options in environments.items():
            flags = [f"--option={key}={value}" for key, value in options.items()]
            rows.append([f"`{name}`", *gaps_to_search(name, problem, solvers, *flags)])
    header = ["Instances of", "`savings` or `greedy`", "`policy`", "`policy:beam=16`"]
    table(f"Gap % to `search`, over {COUNT} instances of size 100", header, rows)


def from_scratch() -> None:
    shutil.rmtree(folder := RESULTS / "training", ignore_errors=True)
    fleetgym("train", "--problem", "mdvrp", "--minutes", 5, "--out", folder)
    solvers = ["nearest", f"policy:checkpoint={folder / 'best.safetensors'}"]
    cells = gaps_to_search("from-scratch", "mdvrp", solvers)
    table("`mdvrp` after five minutes of training", ["`nearest`", "The new policy"], [cells])


TABLES = [shipped, from_scratch]
