"""The construction policy on the fixed test sets, on roads, with rules and with tight fleets.

`weights.py` says how to measure a new training run before it is shipped. Tune on `kinds`, and only
report on the other tables.
"""

import shutil
import warnings
from dataclasses import asdict, replace
from importlib import import_module
from statistics import fmean

import numpy as np
import torch
from against_search import BOTH_CORES, gaps
from harness import RESULTS, evaluate, public, table
from harness import fleetgym as command
from weights import checkpoint_of, policy_of

import fleetgym
from fleetgym.baselines.catalog import catalog_of
from fleetgym.envs.registry import STATIC_PROBLEMS, problem_named
from fleetgym.evaluation.summary import Estimate
from fleetgym.policies.checkpoint import load_checkpoint, save_checkpoint
from fleetgym.policies.network import build_network

SUITES = {"cvrp100": "mdvrp"} | {f"{problem}-100": problem for problem in STATIC_PROBLEMS}
WITH_RULES = {"ortec/finals": (), "mdvrptw": ("--round", "none"), "hfvrp": ("--round", "none")}
LINEAR_STEPS = 1500
KIND_SEEDS = range(5000, 5048)
KIND_EFFORT = 300  # iterations for each site


def _cell(found: list[float | None]) -> str:
    """The mean gap of the feasible plans with its 95 % interval, and how many others there were."""
    feasible = [gap for gap in found if gap is not None]
    failed = f"{len(found) - len(feasible)} infeasible"
    if len(feasible) < 2:
        return f"{feasible[0]:z.2f}, {failed}" if feasible else failed
    mean, margin, _ = Estimate.of(feasible)
    return f"{mean:z.2f} ± {margin:.2f}" + f", {failed}" * (len(feasible) < len(found))


def _cells(solvers: list[str], *cases: object) -> list[str]:
    """Each solver's gap to the cases' references."""
    rows = evaluate("targets", *cases, "--solvers", ",".join(solvers), *BOTH_CORES)
    by_solver = ([x["gap_percent"] for x in rows if x["solver"] == each] for each in solvers)
    return [_cell([float(gap) if gap else None for gap in each]) for each in by_solver]


def _takes_rules() -> bool:
    return load_checkpoint(checkpoint_of("mdvrp")).network.view_version > 1


def _against_search(instances: list, solvers: list[str], iterations: int) -> list[str]:
    """Each solver's gap to a search of so many iterations for each site."""
    found: dict[str, list[float | None]] = {solver: [] for solver in solvers}
    for instance in instances:
        reference = fleetgym.solve(instance, "search", iterations=iterations * instance.size)
        for solver in solvers if reference.feasible else ():
            result, gap = (
                fleetgym.solve(instance, solver),
                problem_named(instance.problem).gap_percent,
            )
            found[solver].append(
                gap(result.objective, reference.objective) if result.feasible else None
            )
    return [_cell(each) for each in found.values()]


def greedy() -> None:
    rows = []
    for suite, problem in SUITES.items():
        solvers = [catalog_of(problem).construction, policy_of(problem)]
        rows.append([f"`{suite}`", *_cells(solvers, "--suite", suite)])
    table("Gap % of one greedy pass", ["Suite", "`savings` or `greedy`", "`policy`"], rows)


def roads() -> None:
    warnings.simplefilter("ignore", fleetgym.InputWarning)
    days = map(fleetgym.read, sorted(public("ortec/finals").glob("*.txt")))
    instances = [replace(day, opens=None, closes=None) for day in days]
    cells = _against_search(instances, ["savings", policy_of("mdvrp")], 1000)
    table("Gap % to `search` on `ortec/finals` without windows", ["`savings`", "`policy`"], [cells])


def rules() -> None:
    if not _takes_rules():
        print("\nThe mdvrp checkpoint is of view 1, which takes no optional rules.")
        return
    solvers, rows = [policy := policy_of("mdvrp"), f"{policy}:rebuild=true"], []
    for family, settings in WITH_RULES.items():
        cases = ("--instances", public(family), *settings, "--time-limit", 5)
        rows.append([f"`{family}`", *_cells(solvers, *cases)])
    header = ["Files", "`policy`", "`policy:rebuild=true`, 5 s"]
    table("Gap % to the best known values", header, rows)


def tight_fleets() -> None:
    cells = _cells(["savings", policy_of("mdvrp")], "--instances", public("cordeau"))
    table("Gap % to the best known values of `cordeau`", ["`savings`", "`policy`"], [cells])


def large() -> None:
    policy, rows = policy_of("mdvrp"), []
    sources = {
        "`mdvrp-1000`": ("--suite", "mdvrp-1000"),
        "16 generated": ("--problem", "mdvrp", "--size", 1000, "--count", 16),
    }
    for name, cases in sources.items():
        runs = evaluate("targets", *cases, "--solvers", f"savings,{policy}", *BOTH_CORES)
        seconds = fmean(float(row["seconds"]) for row in runs if row["solver"] == policy)
        rows.append([name, gaps(runs, by="savings")[policy], f"{seconds:.2f}"])
    table("`policy` at size 1,000", ["Instances", "Gap % to `savings`", "Seconds"], rows)


def _weaker_policies(problem: str) -> list[str]:
    """Untrained weights, and a linear scorer. That has the view's features, but no encoder."""
    shutil.rmtree(folder := RESULTS / "ablation" / problem, ignore_errors=True)
    trained = load_checkpoint(checkpoint_of(problem))
    view = trained.network.view_version
    linear = ("--network", "linear", "--learning-rate", 0.02, "--reinforce-rate", 0.003)
    schedule = ("--steps", LINEAR_STEPS, "--labels", 500, "--threads", 1, "--out", folder)
    command("train", "--problem", problem, "--view", view, *linear, *schedule)
    torch.manual_seed(0)
    untrained = build_network(problem, asdict(trained.network.architecture), view)
    save_checkpoint(replace(trained, network=untrained), folder / "untrained.safetensors")
    return [f"policy:checkpoint={folder / name}.safetensors" for name in ("untrained", "best")]


def ablation() -> None:
    columns = []
    for problem in STATIC_PROBLEMS:
        policies = [*_weaker_policies(problem), policy_of(problem)]
        solvers = [each + decoding for decoding in ("", ":beam=16") for each in policies]
        columns.append(_cells(solvers, "--suite", f"{problem}-100"))
    networks = ("Untrained weights", "A linear scorer", "The trained network")
    names = [[network, decoding] for decoding in ("Greedy", "Beam of 16") for network in networks]
    rows = [[*name, *cells] for name, *cells in zip(names, *columns, strict=True)]
    header = ["Scorer", "Decoding", *(f"`{problem}-100`" for problem in STATIC_PROBLEMS)]
    table("Gap % with the same features and decoding", header, rows)


def kinds() -> None:
    """Unseen instances of each kind that view 2 is trained on."""
    warnings.simplefilter("ignore", fleetgym.InputWarning)
    rows = []
    for problem in ("mdvrp", "coverage"):
        for generator in import_module(f"fleetgym.policies.views.{problem}.v2.mixture").SHARES:
            instances = [generator(np.random.default_rng(seed), 100) for seed in KIND_SEEDS]
            if _takes_rules() or not any(each.optional_rules for each in instances):
                effort = KIND_EFFORT // (10 if problem == "coverage" else 1)
                cells = _against_search(instances, [policy_of(problem)], effort)
                rows.append([f"`{problem}`", f"`{generator.__name__}`", *cells])
    table("Gap % of one greedy pass to a short `search`", ["Problem", "Kind", "`policy`"], rows)


TABLES = [greedy, roads, rules, tight_fleets, large, ablation, kinds]
