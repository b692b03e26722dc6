"""The shipped policies on generated instances, and training from scratch."""

import shutil
from pathlib import Path

from against_search import BOTH_CORES, gaps, on_suite
from harness import RESULTS, evaluate, fleetgym, table
from matplotlib.figure import Figure

from fleetgym.baselines.catalog import catalog_of
from fleetgym.envs.registry import STATIC_PROBLEMS

WHOLE, FIRST = 100, 32  # instances of a test set; the slower tables take only the first
HEADER = ["Solver", *(f"`{problem}`" for problem in STATIC_PROBLEMS)]
REBUILD = "policy:rebuild=true"
DECODINGS = ("policy", "policy:augment=true", "policy:samples=16", "policy:beam=16")
ANYTIME = (REBUILD, "search", "search:start=policy")
LIMITS = {0.03: ("search",), 0.25: ANYTIME, 1: ANYTIME}
RIVALS = {"mdvrp": ("petal",), "crew": ("kmeans-tabu", "hybrid")}
TOKEN_MLP = f"{Path(__file__).parents[2] / 'examples' / 'own_network.py'}:TokenMlp"


def decoding() -> None:
    columns = [on_suite(problem, DECODINGS, 5, WHOLE).values() for problem in STATIC_PROBLEMS]
    names = [f"`{solver}`" for solver in DECODINGS]
    rows = [
        [name, *(f"{each} ({each.seconds:.2f} s)" for each in cells)]
        for name, *cells in zip(names, *columns, strict=True)
    ]
    table("Gap % on the test sets of size 100", HEADER, rows)


def curves() -> None:
    found = {
        (problem, limit): on_suite(problem, solvers, limit, FIRST)
        for problem in STATIC_PROBLEMS
        for limit, solvers in LIMITS.items()
    }
    rows = [
        [f"`{solver}`, {limit} s", *(found[problem, limit][solver] for problem in STATIC_PROBLEMS)]
        for solver in ANYTIME
        for limit, solvers in LIMITS.items()
        if solver in solvers
    ]
    table(f"Gap % on the first {FIRST} instances of each test set, by time limit", HEADER, rows)

    figure = Figure(figsize=(9, 6.5), layout="constrained")
    for problem, axes in zip(STATIC_PROBLEMS, figure.subplots(2, 2, sharex=True).flat, strict=True):
        for solver, marker in zip(ANYTIME, "os^", strict=True):
            points = [
                found[problem, x][solver] for x, solvers in LIMITS.items() if solver in solvers
            ]
            if solver == REBUILD:
                points.insert(0, on_suite(problem, ("policy",), 5, FIRST)["policy"])
            means, margins, seconds, _ = zip(*points, strict=True)
            label = "policy: greedy, then rebuilding" if solver == REBUILD else solver
            axes.errorbar(seconds, means, margins, marker=marker, capsize=3, label=label)
        axes.set(title=problem, xscale="log")
        axes.set_xticks([0.03, 0.1, 0.3, 1], ["0.03", "0.1", "0.3", "1"])
        axes.grid(alpha=0.3)
    figure.supxlabel("seconds an instance, on one core")
    figure.supylabel("gap to the reference (%), with 95 % intervals")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(RESULTS / "gap_vs_time.png", dpi=100)


def plugged_in() -> None:
    solvers, count = ("aco", "aco:prior=policy", "ga", "ga:start=policy"), FIRST // 2
    found = [on_suite(problem, solvers, 1, count) for problem in STATIC_PROBLEMS]
    rows = [[f"`{solver}`", *(each[solver] for each in found)] for solver in solvers]
    table(f"Gap % in 1 s, on the first {count} instances of each test set", HEADER, rows)


def rivals() -> None:
    rows = []
    for problem, names in RIVALS.items():
        cases = ("--problem", problem, "--size", 100, "--count", 16, *BOTH_CORES)
        solvers = (*names, "policy", REBUILD)
        runs = evaluate(
            "policy-rivals", *cases, "--solvers", ",".join((*solvers, "search")), "--time-limit", 1
        )
        to_search = gaps(runs)
        to_policies = [gaps(runs, by=policy) for policy in solvers[-2:]]
        for solver in solvers:
            paired = [each[solver] if solver in names else "" for each in to_policies]
            gap = to_search[solver]
            rows.append([f"`{problem}`", f"`{solver}`", f"{gap.seconds:.2f}", gap, *paired])
    header = ["Problem", "Solver", "Seconds", "To `search`", "To `policy`", f"To `{REBUILD}`"]
    table("Gap % with a limit of 1 s, over 16 instances of size 100", header, rows)


def networks() -> None:
    """Nothing here depends on the clock, so it repeats exactly."""
    cases = ("--problem", "mdvrp", "--size", 20, "--option", "layout=uniform")
    schedule = ("--size-spread", 1, "--steps", 800, "--threads", 1)
    shutil.rmtree(folder := RESULTS / "networks", ignore_errors=True)
    solvers = {"`savings`": "savings"}
    for name, network in {"ours": None, "TokenMlp": TOKEN_MLP, "attention": "attention"}.items():
        if network:  # every network learns from the same labels
            shutil.copytree(folder / "ours" / "labels", folder / name / "labels")
        own = ("--network", network) if network else ()
        fleetgym("train", *cases, *schedule, *own, "--out", folder / name)
        solver = f"policy:checkpoint={folder / name / 'best.safetensors'}"
        solver += f":network={network}" if network else ""
        solvers |= {f"{name}, greedy": solver, f"{name}, beam of 16": f"{solver}:beam=16"}
    listed = ",".join([*solvers.values(), "search"])
    runs = evaluate("networks", *cases, "--count", 64, "--solvers", listed, "--iterations", 10_000)
    found = gaps(runs)
    rows = [[name, found[solver]] for name, solver in solvers.items()]
    table("Gap % to `search`, over 64 instances of size 20", ["Network", "Gap %"], rows)


def variants() -> None:
    rows = []
    for variant in ("tsp", "cvrp", "mtsp", "mdvrp"):
        cases = ("--problem", "coverage", "--variant", variant, "--count", 32, *BOTH_CORES)
        runs = ("--solvers", "greedy,policy,search", "--iterations", 20_000)
        found = gaps(evaluate("policy-variant", *cases, *runs))
        rows.append([f"`{variant}`", found["greedy"], found["policy"]])
    table("Gap % to `search` at 20,000 iterations", ["Variant", "`greedy`", "`policy`"], rows)


def large() -> None:
    rows = []
    for problem in STATIC_PROBLEMS:
        construction = catalog_of(problem).construction
        cases = ("--problem", problem, "--size", 1000, "--count", 16, *BOTH_CORES)
        runs = evaluate("policy-large", *cases, "--solvers", f"{construction},policy")
        slowest = max(float(row["seconds"]) for row in runs if row["solver"] == "policy")
        gap = gaps(runs, by=construction)["policy"]
        rows.append([f"`{problem}`", gap, f"{gap.seconds:.2f}", f"{slowest:.2f}"])
    header = ["Problem", "Gap % to `savings` or `greedy`", "Mean seconds", "Most seconds"]
    table("`policy` on 16 instances of size 1,000", header, rows)


def from_scratch() -> None:
    shutil.rmtree(folder := RESULTS / "training", ignore_errors=True)
    fleetgym("train", "--problem", "mdvrp", "--minutes", 5, "--out", folder)
    solvers = ("nearest", f"policy:checkpoint={folder / 'best.safetensors'}")
    cases = ("--problem", "mdvrp", "--size", 100, "--count", 64, *BOTH_CORES)
    runs = ("--solvers", ",".join((*solvers, "search")), "--time-limit", 5)
    found = gaps(evaluate("policy-new", *cases, *runs))
    cells: list[object] = [found[solver] for solver in solvers]
    table("`mdvrp` after five minutes of training", ["`nearest`", "The new policy"], [cells])


TABLES = [decoding, curves, plugged_in, rivals, networks, variants, large, from_scratch]
