"""Multi-depot collection."""

from harness import evaluate, gap_table, public


def cordeau() -> None:
    arguments = ("--solvers", "nearest,savings,policy,search", "--time-limit", 5)
    rows = evaluate("cordeau", "--instances", public("cordeau"), *arguments)
    gap_table("Cordeau, 5 s on one core", rows)


TABLES = [cordeau]
