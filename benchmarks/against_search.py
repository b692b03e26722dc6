"""Gaps to `search`, in the same run or as the stored references of a fixed test set."""

from statistics import fmean
from typing import NamedTuple

from harness import evaluate

from fleetgym.envs.registry import problem_named
from fleetgym.evaluation.summary import Estimate

BOTH_CORES = ("--workers", 2)


class Gap(NamedTuple):
    mean: float
    margin: float  # of the 95 % interval
    seconds: float
    failed: int

    def __str__(self) -> str:
        failed = f", {self.failed} infeasible" if self.failed else ""
        return f"{self.mean:z.2f} ± {self.margin:.2f}{failed}"


def gaps(rows: list[dict[str, str]], by: str | None = "search") -> dict[str, Gap]:
    """Each solver's gap to the solver `by` in the same rows, or with None to their references."""
    base = {row["instance"]: row["objective"] for row in rows if row["solver"] == by}
    found = {}
    for solver in dict.fromkeys(row["solver"] for row in rows):
        runs = [row for row in rows if row["solver"] == solver]
        each = [
            problem_named(row["problem"]).gap_percent(
                float(row["objective"]), float(base[row["instance"]] if by else row["reference"])
            )
            for row in runs
            if row["objective"]
        ]
        mean, margin, _ = Estimate.of(each)
        seconds = fmean(float(row["seconds"]) for row in runs)
        found[solver] = Gap(mean, margin, seconds, len(runs) - len(each))
    return found


def on_suite(problem: str, solvers: tuple[str, ...], seconds: float, count: int) -> dict[str, Gap]:
    """Each solver's gap on the first instances of the problem's test set of size 100."""
    cases = ("--suite", f"{problem}-100", "--count", count, *BOTH_CORES)
    runs = ("--solvers", ",".join(solvers), "--time-limit", seconds)
    return gaps(evaluate(f"policy-{problem}", *cases, *runs), by=None)
