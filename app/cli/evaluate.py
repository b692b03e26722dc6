"""`fleetgym evaluate`."""

from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fleetgym.cli.options import (
    PATH,
    announce_compilation,
    generator_options,
    given,
    instance_options,
    options_from,
    take,
    take_generator_options,
)
from fleetgym.envs.errors import InputError
from fleetgym.limits import Limits

if TYPE_CHECKING:
    from fleetgym.evaluation.cases import Case

COUNT = click.IntRange(min=1)


@click.command()
@click.option("--instances", type=PATH, multiple=True, help="Files or folders, one or more.")
@click.argument("more_instances", metavar="", type=PATH, nargs=-1)
@click.option("--size", type=COUNT, help="Of generated instances. Default: 100.")
@click.option("--count", type=COUNT, help="Instances to generate, from --seed on. Default: 16.")
@generator_options
@click.option("--solvers", help="Comma-separated. Default: a construction, policy and search.")
@click.option("--repeats", type=COUNT, default=1, help="Runs of each, with seeds from --seed on.")
@options_from({"": Limits})
@click.option("--out", "folder", type=PATH, default="runs/evaluation", show_default=True)
@instance_options
def evaluate(solvers: str | None, repeats: int, folder: Path, **values: Any) -> None:
    """Compare solvers on generated instances (--problem) or on files (--instances)."""
    from rich.progress import track

    from fleetgym.api import stopping_on_interrupt
    from fleetgym.baselines.bench import bench_of
    from fleetgym.envs.files import require_writable
    from fleetgym.evaluation.plot import gap_figure
    from fleetgym.evaluation.runs import Row, run_case, with_references, write_results
    from fleetgym.evaluation.summary import footnotes, standings, summary_table
    from fleetgym.report.plots import save_figure
    from fleetgym.report.terminal import print_table, progress_console
    from fleetgym.solvers import load_solver

    announce_compilation()
    limits = Limits.parse(take(values, Limits))
    cases = _cases(values, limits.seed)
    usual = f"{bench_of(cases[0].instance.problem).construction},policy,search"
    names = list(dict.fromkeys(name.strip() for name in (solvers or usual).split(",")))
    for problem, name in product({case.instance.problem for case in cases}, names):
        load_solver(problem, name)
    results, plot = folder / "results.csv", folder / "gap_vs_time.png"
    require_writable(results)

    jobs = list(product(cases, names, range(limits.seed, limits.seed + repeats)))
    rows: list[Row] = []
    with stopping_on_interrupt() as interrupted:
        for case, name, seed in track(jobs, "Evaluating", console=progress_console()):
            row = run_case(case, name, replace(limits, seed=seed), interrupted)
            if interrupted.is_set():  # the run was cut short, so it would not be a fair row
                break
            rows.append(row)
            write_results(results, with_references(rows))
    if rows:
        ranked = standings(with_references(rows))
        save_figure(gap_figure(ranked), plot)
        print_table(summary_table(ranked))
        click.echo("\n".join([*footnotes(ranked), f"Wrote {results} and {plot}"]))
    if interrupted.is_set():
        raise click.Abort


def _cases(values: dict[str, Any], seed: int) -> list["Case"]:
    from fleetgym.api import generate
    from fleetgym.evaluation.cases import Case, cases_from_files
    from fleetgym.formats.reading import with_settings

    paths = [*values.pop("instances"), *values.pop("more_instances")]
    options, size, count = take_generator_options(values), values.pop("size"), values.pop("count")
    settings = given(values)
    if paths:
        if options or size or count:
            raise InputError("--size, --count, --variant and --option do not go with --instances")
        return cases_from_files(paths, settings)
    if "problem" not in settings:
        raise InputError("give --problem to generate instances, or --instances to read them")
    problem, seeds = settings.pop("problem"), range(seed, seed + (count or 16))
    made = (generate(problem, size or 100, each, **options) for each in seeds)
    return [Case(with_settings(each, **settings) if settings else each) for each in made]
