"""The public routing benchmarks, beside PyVRP and OR-Tools. It needs the `peers` extra."""

from pathlib import Path

from harness import evaluate, gap_table, public


def _compare(name: str, files: list[Path], solvers: str, seconds: int) -> None:
    arguments = ("--instances", *files, "--solvers", solvers, "--time-limit", seconds)
    gap_table(f"{name}, {seconds} s on one core", evaluate(f"peers-{name}-{seconds}", *arguments))


def cordeau() -> None:
    _compare("Cordeau", [public("cordeau")], "nearest,savings,search,pyvrp", 5)


def cordeau_long() -> None:
    _compare("Cordeau", [public("cordeau")], "search", 30)


def uchoa() -> None:
    _compare("X", sorted(public("cvrplib").glob("X-*.vrp")), "search,pyvrp", 10)


def top() -> None:
    _compare("TOP", [public("top")], "greedy,search,pyvrp,ortools", 5)


def oplib() -> None:
    _compare("OPLib", [public("oplib")], "greedy,search,pyvrp,ortools", 5)


TABLES = [cordeau, cordeau_long, uchoa, top, oplib]
