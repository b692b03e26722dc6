"""What the benchmark suites share. Each runs the real command line, one run at a time."""

import csv
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

RESULTS = Path("runs/benchmarks")


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    code: int
    output: str


def public(name: str) -> Path:
    """A file or folder among the public benchmarks."""
    folder = os.environ.get("FLEETGYM_BENCHMARKS")
    if not folder:
        sys.exit("Set FLEETGYM_BENCHMARKS to the folder of benchmark files: see docs/benchmarks.md")
    return Path(folder) / name


def measure(*command: object, environment: dict[str, str] | None = None) -> Measured:
    """The wall time and peak memory of a command."""
    finished = subprocess.run(
        [sys.executable, "-S", Path(__file__).with_name("timed.py"), *map(str, command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, **(environment or {})},
    )
    output, _, last = finished.stdout.removesuffix("\n").rpartition("\n")
    if finished.returncode or "Traceback" in output or last.split()[0] not in ("0", "1"):
        sys.exit(finished.stdout)
    code, seconds, megabytes = last.split()
    return Measured(float(seconds), float(megabytes), int(code), output)


def fleetgym(*arguments: object, environment: dict[str, str] | None = None) -> Measured:
    return measure(sys.executable, "-m", "fleetgym", *arguments, environment=environment)


def evaluate(name: str, *arguments: object) -> list[dict[str, str]]:
    """The rows of a fresh `fleetgym evaluate`."""
    (RESULTS / name / "results.csv").unlink(missing_ok=True)
    fleetgym("evaluate", *arguments, "--out", RESULTS / name)
    with (RESULTS / name / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def gap_table(title: str, rows: list[dict[str, str]]) -> None:
    """Each solver's mean gap, feasible runs and mean time."""
    lines = []
    for solver in dict.fromkeys(row["solver"] for row in rows):
        runs = [row for row in rows if row["solver"] == solver]
        gaps = [float(row["gap_percent"]) for row in runs if row["gap_percent"]]
        seconds = [float(row["seconds"]) for row in runs if row["seconds"]]
        gap, took = (f"{fmean(each):z.3f}" if each else "-" for each in (gaps, seconds))
        lines.append([f"`{solver}`", gap, f"{len(gaps)}/{len(runs)}", took])
    table(title, ["Solver", "Mean gap %", "Feasible", "Seconds"], lines)


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
