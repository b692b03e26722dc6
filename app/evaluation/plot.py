"""The plot of gap against time."""

from bisect import bisect_right
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from fleetgym.envs.drawing import plain, route_colour
from fleetgym.evaluation.summary import Standing


def gap_figure(ranked: list[Standing]) -> Figure:
    """A point for each solver's result, and a line for how an iterative one got there."""
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot()
    for number, each in enumerate(ranked):
        if each.gap is None or each.seconds is None:
            continue
        colour = route_colour(number)
        label = plain(each.solver) + (f" ({each.failures} failed)" if each.failures else "")
        axes.errorbar(
            each.seconds, each.gap, each.margin, fmt="o", color=colour, label=label, capsize=3
        )
        if any(len(row.history) > 2 for row in each.rows):
            axes.step(*mean_curve(each), where="post", color=colour, linewidth=1.2)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:g}")
    low, high = axes.set_ylim(bottom=min(0.0, axes.dataLim.y0) - 0.15)
    ticks = [
        tick for tick in (-5, -1, 0, 0.5, 1, 2, 5, 10, 20, 50, 100, 200) if low <= tick <= high
    ]
    axes.set_yticks(ticks)
    axes.set(xlabel="seconds a run", ylabel="mean gap to the reference (%)")
    axes.set_title("Gap against time, with 95 % intervals")
    axes.grid(alpha=0.3)
    if axes.containers:
        axes.legend()
    return figure


def mean_curve(standing: Standing) -> tuple[list[float], list[float]]:
    """The mean gap of the best plan so far, from when every feasible run has a plan."""
    rows = [row for row in standing.rows if row.history]
    first = max(max(row.history[0][0] for row in rows), 1e-4)
    last = max(first, *(row.seconds or 0.0 for row in rows))
    times: list[float] = np.geomspace(first, last, 60).tolist()
    gaps = []
    for time in times:
        reached = ((row, bisect_right(row.history, time, key=lambda at: at[0])) for row in rows)
        gaps.append(fmean(row.gap_of(row.history[max(0, n - 1)][1]) or 0.0 for row, n in reached))
    return times, gaps
