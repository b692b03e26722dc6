"""Time and memory outside the solver."""

import json
import tempfile
from pathlib import Path

from harness import fleetgym, table

from fleetgym.envs.registry import PROBLEMS


def start_up() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows: list[list[object]] = []
        for problem in PROBLEMS:
            fleetgym("generate", problem, "--out", instance := folder / f"{problem}.json")
            empty_cache = {"NUMBA_CACHE_DIR": str(folder / problem)}
            first = fleetgym("solve", instance, "--iterations", 100, environment=empty_cache)
            rows.append([f"First `solve` of `{problem}`, compiling", f"{first.seconds:.1f}"])
        for _ in range(2):  # the first fills the usual cache
            run = fleetgym("solve", "sao-miguel", "--time-limit", 1, "--out", folder / "plan.json")
        outside = run.seconds - json.loads((folder / "plan.json").read_text("utf-8"))["seconds"]
    rows.append(["`solve sao-miguel`, outside the solver", f"{outside:.2f}"])
    rows.append(["`--help`", f"{fleetgym('--help').seconds:.2f}"])
    table("Start-up", ["Command", "Seconds"], rows)


def growth() -> None:
    """From a workbook to a workbook and a report, around one second of search."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        outputs = [f"--out={folder / 'plan'}.{kind}" for kind in ("xlsx", "html")]
        for problem in PROBLEMS:
            cells = []
            for size in (20, 100, 1000):  # the first only fills the cache
                fleetgym("generate", problem, "--size", size, "--out", folder / "in.xlsx")
                run = fleetgym("solve", folder / "in.xlsx", "--time-limit", 1, *outputs)
                failed = ", no plan" if run.code else ""
                cells.append(f"{run.seconds:.1f} s, {run.megabytes:.0f} MB{failed}")
            rows.append([f"`{problem}`", *cells[1:]])
    table("Workbook to report, with 1 s of search", ["Problem", "Size 100", "Size 1,000"], rows)


TABLES = [start_up, growth]
