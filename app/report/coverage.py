"""Plots of a coverage plan, and its what-if question: served demand against budget."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fleetgym.envs.arrays import Floats
from fleetgym.envs.coverage.full_tour import full_tour
from fleetgym.envs.coverage.instance import CoverageInstance
from fleetgym.envs.coverage.problem import draw
from fleetgym.envs.plan import Plan, Verdict
from fleetgym.envs.tolerance import TOLERANCE
from fleetgym.report.plots import Panel
from fleetgym.report.sweeps import Sweep, Trial, draw_objectives

_BUDGETS = ({"budget"}, {"total_budget"})


def _draw_map(axes: Axes, instance: CoverageInstance, plan: Plan, verdict: Verdict) -> None:
    draw(axes, instance, plan)
    styles: dict[str, dict[str, Any]] = {
        "visited": {},
        "covered": {"linestyle": ":", "markersize": 3},
        "unserved": {"linestyle": "", "markerfacecolor": "white"},
    }
    keys = [
        Line2D(
            [], [], color="#555555", marker="o", label=f"{verdict.figures[name]} {name}", **style
        )
        for name, style in styles.items()
    ]
    axes.legend(handles=keys, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)


def _budgets(instance: CoverageInstance) -> list[dict[str, Any]]:
    """10 to 100 % of the budget that pays for a short tour through every site."""
    settings, (distances, _) = instance.settings, instance.matrices()
    sites = [int(site) for site in full_tour(instance.travel.plane) if instance.visitable[site]]
    if settings.total_budget is None:
        name, fleet, fixed = "budget", instance.fleet, 0.0
    else:
        name, fleet, fixed = "total_budget", np.eye(instance.depots)[instance.fleet.argmax()], 1.0
    short, enough = 0.0, float(distances.max()) * (len(sites) + 1)
    for _ in range(60):
        middle = (short + enough) / 2
        if _can_share(instance, distances, sites, fleet.copy(), middle):
            enough = middle
        else:
            short = middle
    full = (enough * settings.cost_per_km + fixed * settings.fixed_cost) * (1 - TOLERANCE / 10)
    step = 10.0 ** (math.floor(math.log10(full or 1.0)) - 3)
    return [{name: float(f"{math.ceil(full / 10 / step) * step * n:.6g}")} for n in range(1, 11)]


def _can_share(
    instance: CoverageInstance, distances: Floats, sites: list[int], fleet: Floats, length: float
) -> bool:
    """Whether the fleet can drive the tour in stretches, on routes of at most this length."""
    while sites and fleet.any():
        along = np.concatenate([[0.0], np.cumsum(distances[sites[:-1], sites[1:]])])
        out = distances[: instance.depots, sites[0], None]
        fits = out + along + distances[:, instance.ends][sites].T <= length
        reach = (fits * np.arange(1, len(sites) + 1)).max(axis=1) * (fleet > 0)
        if not reach.any():
            return False
        fleet[reach.argmax()] -= 1
        sites = sites[reach.max() :]
    return not sites


def _draw_sweep(axes: Axes, trials: list[Trial]) -> None:
    if set(trials[0].changes) not in _BUDGETS or not all(x.result.feasible for x in trials):
        draw_objectives(axes, trials)
        return
    (name,) = trials[0].changes
    trials = sorted(trials, key=lambda trial: trial.changes[name])
    budgets = [trial.changes[name] for trial in trials]
    served = [trial.result.objective or 0.0 for trial in trials]
    covered = [float(trial.result.figures["covered_demand"]) for trial in trials]
    direct = np.subtract(served, covered)
    axes.stackplot(
        budgets, direct, covered, labels=["visited", "covered"], colors=["#8fc1e3", "#f3c98b"]
    )
    axes.plot(budgets, served, color="black", marker="o", label="served")
    total = float(trials[0].result.figures["total_demand"])
    axes.axhline(total, color="#777777", linestyle="--", linewidth=1, label="all demand")
    axes.set(xlabel=name.replace("_", " "), ylabel="served demand")
    if (most := budgets[-1]) > 0:
        shares = axes.secondary_xaxis(
            "top",
            functions=(lambda x: np.multiply(x, 100 / most), lambda x: np.multiply(x, most / 100)),
        )
        shares.set_xlabel("% of the largest budget")
    axes.legend(loc="lower right")


PANELS = [Panel("Routes and coverage", _draw_map, lambda *_: 7.0)]
SWEEP = Sweep(_budgets, ("visited", "covered", "unserved", "budget_used"), _draw_sweep)
