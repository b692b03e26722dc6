"""Electric bus scheduling."""

import json
import shutil
from pathlib import Path
from typing import Any

from harness import RESULTS, Measured, fleetgym, public, table

FOLDER = RESULTS / "ebus"
PORTO = Path(__file__).parents[2] / "app" / "cases" / "porto"
PORTO_ROWS = [  # STCP's buses whose trips are taken, the change of settings, and the optimum
    ("123", (), 2_000_052.260),
    ("45", (), 1_500_040.056),
    ("123", ("--charge-minutes", 60), 1_500_052.260),
    ("123", ("--battery", 600), 2_000_052.260),
    ("123", ("--chargers", 1), 2_000_054.860),
    ("123456", (), 3_500_110.554),
]
FEEDS = {
    "raba": ("2024-08-22", "40.5777,-122.3482"),
    "cairns": ("2014-05-26", "-16.9138,145.7437"),
    "umich": ("2022-01-05", "42.2845,-83.7241"),
}
FLEET_HEADER = ["Status", "Buses", "Bound", "Peak chargers", "Wall seconds", "MB"]


def solved(*arguments: object) -> tuple[dict[str, Any], Measured]:
    measured = fleetgym("solve", *arguments, "--out", FOLDER / "plan.json")
    return json.loads((FOLDER / "plan.json").read_text("utf-8")), measured


def porto() -> None:
    header, *trips = (PORTO / "trips.csv").read_text("utf-8").splitlines()
    rows = []
    for buses, change, optimum in PORTO_ROWS:
        folder = shutil.copytree(PORTO, FOLDER / "porto", dirs_exist_ok=True)
        kept = [trip for trip in trips if trip[-1] in buses]
        (folder / "trips.csv").write_text("\n".join([header, *kept]), "utf-8")
        case = (folder, "--battery", 200, "--charge-minutes", 180, *change)
        exact, _ = solved(*case, "--solver", "milp")
        found, _ = solved(*case, "--time-limit", 10)
        proof = [f"{exact['objective']:.3f}", exact["status"], f"{exact['seconds']:.1f}"]
        known = [len(kept), " ".join(map(str, change)), f"{optimum:.3f}"]
        rows.append([*known, *proof, f"{found['objective']:.3f}"])
    columns = ["Trips", "Change", "Optimum", "`milp`", "Status", "Seconds", "`search`, 10 s"]
    table("Porto, on one core", columns, rows)


def fleet_cells(*arguments: object) -> list[object]:
    plan, measured = solved(*arguments)
    names = ("buses", "fewest_buses_without_battery", "peak_chargers")
    figures = [plan["figures"].get(name, "-") for name in names]
    return [plan["status"], *figures, f"{measured.seconds:.0f}", f"{measured.megabytes:.0f}"]


def feeds() -> None:
    """No plan exists for raba at 350 kWh: its Chico round trip takes 229 of the usable 210."""
    solved("porto", "--iterations", 1)  # so that no row pays for compiling
    rows = []
    for feed, (date, depot) in FEEDS.items():
        day = (public(f"gtfs/{feed}.zip"), "--date", date, "--depot", depot, "--time-limit", 5)
        for battery in (None, 350, 400) if feed == "raba" else (None, 350):
            electric = ("--battery", battery, "--charge-power", 150, "--chargers", 10)
            rows.append([feed, battery or "none", *fleet_cells(*day, *electric * bool(battery))])
    table("GTFS feeds, 150 kW, 10 chargers, `search` for 5 s", ["Feed", "kWh", *FLEET_HEADER], rows)


def large_day() -> None:
    fleetgym("generate", "ebus", "--size", 5000, "--seed", 1, "--out", FOLDER / "day.json")
    rows = [
        [f"`{solver}`", *fleet_cells(FOLDER / "day.json", "--solver", solver, "--time-limit", 30)]
        for solver in ("greedy", "search")
    ]
    table("A generated day of 5,000 trips, at most 30 s", ["Solver", *FLEET_HEADER], rows)


TABLES = [porto, feeds, large_day]
