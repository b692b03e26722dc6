"""Regenerate the tables of docs/benchmarks.md. Run it on an idle machine.

python benchmarks/run.py                  every table
python benchmarks/run.py peers            one suite
python benchmarks/run.py peers.cordeau    one table

A suite is a module in `suites/` whose `TABLES` lists functions that each print a table.
"""

import sys
from importlib import import_module
from pathlib import Path

SUITES = sorted(path.stem for path in (Path(__file__).parent / "suites").glob("[a-z]*.py"))


def main(wanted: list[str]) -> None:
    tables = {
        f"{suite}.{function.__name__}": function
        for suite in SUITES
        for function in import_module(f"suites.{suite}").TABLES
    }
    if strangers := [name for name in wanted if name not in (*SUITES, *tables)]:
        sys.exit(f"There is no table {strangers[0]}. Choose from: {', '.join(tables)}")
    for name, function in tables.items():
        if not wanted or name in wanted or name.partition(".")[0] in wanted:
            function()


if __name__ == "__main__":
    main(sys.argv[1:])
