"""The shipped policies, and training from scratch."""

import shutil
from statistics import fmean

from harness import RESULTS, evaluate, fleetgym, table

from fleetgym.baselines.bench import bench_of
from fleetgym.envs.registry import PROBLEMS, problem_named

COUNT = 32
SECONDS = 2


def gaps_to_search(name: str, problem: str, solvers: list[str], *flags: object) -> list[str]:
    """Each solver's mean gap to `search`, on unseen instances of size 100."""
    arguments = (
        "--count",
        COUNT,
        "--time-limit",
        SECONDS,
        "--solvers",
        ",".join([*solvers, "search"]),
    )
    rows = evaluate(name, "--problem", problem, "--size", 100, *arguments, *flags)
    searched = {row["instance"]: row["objective"] for row in rows if row["solver"] == "search"}
    cells = []
    for solver in solvers:
        runs = [row for row in rows if row["solver"] == solver and row["objective"]]
        gap = problem_named(problem).gap_percent
        gaps = [gap(float(row["objective"]), float(searched[row["instance"]])) for row in runs]
        seconds = fmean(float(row["seconds"]) for row in runs)
        failed = f", {COUNT - len(runs)} infeasible" if len(runs) < COUNT else ""
        cells.append(f"{fmean(gaps):.1f} % in {seconds:.2f} s{failed}")
    return cells


def shipped() -> None:
    rows = []
    for problem, environments in PROBLEMS.items():
        solvers = [bench_of(problem).construction, "policy", "policy:beam=16"]
        for name, options in environments.items():
            flags = [f"--option={key}={value}" for key, value in options.items()]
            rows.append([f"`{name}`", *gaps_to_search(name, problem, solvers, *flags)])
    header = ["Instances of", "`savings` or `greedy`", "`policy`", "`policy:beam=16`"]
    table(f"Gap to `search` at {SECONDS} s, over {COUNT} instances of size 100", header, rows)


def from_scratch() -> None:
    shutil.rmtree(folder := RESULTS / "training", ignore_errors=True)
    fleetgym("train", "--problem", "mdvrp", "--minutes", 5, "--out", folder)
    solvers = ["nearest", f"policy:checkpoint={folder / 'best.safetensors'}"]
    cells = gaps_to_search("from-scratch", "mdvrp", solvers)
    table("`mdvrp` after five minutes of training", ["`nearest`", "The new policy"], [cells])


TABLES = [shipped, from_scratch]
