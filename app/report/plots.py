"""A plan's plots on one page."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fleetgym.envs.drawing import plain
from fleetgym.envs.files import replacing
from fleetgym.envs.plan import Plan, Verdict
from fleetgym.envs.registry import part_of
from fleetgym.report.summary import headline
from fleetgym.result import Result

PAGE_WIDTH = 10.0


@dataclass(frozen=True)
class Panel:
    """One plot of a plan. A problem's module in this package lists its own as `PANELS`.

    What is drawn for route n has the `gid` "route-n", counting from 1.
    """

    title: str
    draw: Callable[[Axes, Any, Plan, Verdict], None]
    height: Callable[[Any, Plan], float] = lambda instance, plan: 4.0
    """In inches. Zero leaves the panel out."""


def plan_figure(result: Result) -> Figure:
    instance, plan, verdict = result.instance, result.plan, result.verdict
    figure = Figure(figsize=(PAGE_WIDTH, 1.0), layout="constrained")
    figure.suptitle(plain(headline(result)), fontweight="bold")
    if plan is None or verdict is None:
        return figure
    panels: list[Panel] = part_of(instance.problem, "report.{}", "PANELS")
    sized = [(panel, height) for panel in panels if (height := panel.height(instance, plan))]
    heights = [height for _, height in sized]
    figure.set_figheight(sum(heights) + 0.4)
    column = figure.subplots(len(sized), 1, height_ratios=heights, squeeze=False)[:, 0]
    for axes, (panel, _) in zip(column, sized, strict=True):
        axes.set_title(panel.title, loc="left")
        panel.draw(axes, instance, plan, verdict)
    return figure


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
