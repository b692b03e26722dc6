"""Each solver's mean gap, with its confidence interval."""

import math
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import stdtrit

from fleetgym.evaluation.runs import Row


@dataclass(frozen=True)
class Standing:
    solver: str
    rows: list[Row]
    gap: float | None
    """The mean over the instances of the mean gap of their feasible runs."""
    margin: float | None
    """Half the width of the 95 % confidence interval of `gap`."""
    seconds: float | None

    @property
    def failures(self) -> int:
        return sum(not row.feasible for row in self.rows)


def standings(rows: list[Row]) -> list[Standing]:
    solvers = dict.fromkeys(row.solver for row in rows)
    return [_standing(name, [row for row in rows if row.solver == name]) for name in solvers]


def _standing(solver: str, rows: list[Row]) -> Standing:
    by_instance: dict[str, list[float]] = {}
    for row in rows:
        if row.gap_percent is not None:
            by_instance.setdefault(row.instance, []).append(row.gap_percent)
    # Runs on one instance are not independent, so they count as one observation, unless they are
    # all that there is.
    groups = list(by_instance.values())
    gaps = groups[0] if len(groups) == 1 else [fmean(group) for group in groups]
    margin = None
    if len(gaps) > 1:
        margin = float(stdtrit(len(gaps) - 1, 0.975)) * stdev(gaps) / math.sqrt(len(gaps))
    times = [row.seconds for row in rows if row.seconds is not None]
    return Standing(
        solver, rows, fmean(gaps) if gaps else None, margin, fmean(times) if times else None
    )


def summary_table(ranked: list[Standing]) -> list[list[str]]:
    table = [["solver", "mean gap %", "95 % interval", "feasible", "mean seconds"]]
    for each in ranked:
        gap = "-" if each.gap is None else f"{each.gap:z.2f}" + "*" * (each.failures > 0)
        margin = "-" if each.margin is None else f"± {each.margin:.2f}"
        runs, feasible = len(each.rows), len(each.rows) - each.failures
        share = f"{feasible}/{runs} ({math.floor(100 * feasible / runs)} %)"
        seconds = "-" if each.seconds is None else f"{each.seconds:.3f}"
        table.append([each.solver, gap, margin, share, seconds])
    return table


def footnotes(ranked: list[Standing]) -> list[str]:
    notes = []
    for each in ranked:
        if failed := [row for row in each.rows if not row.feasible]:
            notes.append(
                f"* {each.solver}: {len(failed)} of {len(each.rows)} runs gave no feasible plan "
                f"and are not in its mean gap. On {failed[0].instance}: {failed[0].error}"
            )
    return notes
