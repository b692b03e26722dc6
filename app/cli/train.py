"""`fleetgym train`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fleetgym.cli.options import PATH, announce_compilation, given, options_from
from fleetgym.envs.errors import InputError
from fleetgym.envs.registry import PROBLEMS
from fleetgym.envs.settings import flag
from fleetgym.policies.training.settings import TrainingSettings

if TYPE_CHECKING:
    from fleetgym.policies.checkpoint import Checkpoint

_FIXED_IN_A_RUN = ("problem", "size", "seed", "width", "layers", "validation")


@click.command()
@click.option("--out", "folder", type=PATH, help="The run's folder. Default: runs/PROBLEM.")
@click.option("--resume", is_flag=True, help="Go on with that run. --minutes is its new total.")
@options_from({"": TrainingSettings})
@click.option("--workers", type=click.IntRange(min=1), help="Label in processes, not in threads.")
@click.option("--ray", metavar="ADDRESS", help="Label on this Ray cluster, on all of its CPUs.")
def train(
    folder: Path | None, resume: bool, workers: int | None, ray: str | None, **values: Any
) -> None:
    """Train a policy: imitate the search, then improve by policy gradient.

    Under torchrun, the processes share the labelling and average their gradients.
    """
    from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bar

    from fleetgym.api import stopping_on_interrupt
    from fleetgym.baselines.workers import Workers
    from fleetgym.policies.training.loop import BEST, Progress, Training
    from fleetgym.policies.training.team import joining
    from fleetgym.report.terminal import progress_console

    announce_compilation()
    if values["problem"] is None and not (resume and folder):
        raise InputError(f"--problem is missing. Choose from: {', '.join(PROBLEMS)}.")
    folder = folder or Path("runs") / values["problem"]
    settings, resumed = _settings(folder, resume, given(values))

    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn())
    bar = Bar(*columns, TimeElapsedColumn(), console=progress_console(), refresh_per_second=2)
    task = bar.add_task("preparing", total=60 * settings.minutes)

    def show(progress: Progress) -> None:
        gap = "" if progress.gap is None else f", validation gap {progress.gap:.1f} %"
        description = progress.stage + gap
        if not bar.console.is_terminal and description != bar.tasks[0].description:
            click.echo(f"{progress.seconds:5.0f} s  {description}", err=True)
        bar.update(task, completed=progress.seconds, description=description)

    with (
        joining() as team,
        Workers(workers, ray) if workers or ray else nullcontext() as pool,
        stopping_on_interrupt() as interrupted,
    ):
        shown = show if team.leads else lambda _: None
        training = Training(settings, folder, resumed, shown, interrupted, team, pool)
        with bar if team.leads else nullcontext():
            progress = training.run()
        del training  # it must let go of the team first
    if not team.leads:
        return
    if interrupted.is_set():
        click.echo(f"Stopped. To go on: fleetgym train --out {folder} --resume")
    if progress.best_gap is not None:
        click.echo(f"Best validation gap to the search: {progress.best_gap:.2f} %")
        click.echo(f"Use it with: --solver policy:checkpoint={folder / BEST}")
        click.echo(f"Curves: tensorboard --logdir {folder}")
    if interrupted.is_set():
        raise click.Abort


def _settings(
    folder: Path, resume: bool, values: dict[str, Any]
) -> tuple[TrainingSettings, "Checkpoint | None"]:
    from fleetgym.policies.checkpoint import load_checkpoint
    from fleetgym.policies.training.loop import BEST, LAST

    if not resume:
        if any((folder / name).exists() for name in (LAST, BEST)):
            raise InputError(f"{folder} already holds a run; add --resume, or choose another --out")
        return TrainingSettings.parse(values), None
    if not (folder / LAST).exists():
        raise InputError(f"{folder}: there is no run to resume: {LAST} is missing")
    resumed = load_checkpoint(folder / LAST)
    before = TrainingSettings.parse(resumed.training)
    settings = TrainingSettings.parse(resumed.training | values)
    for name in _FIXED_IN_A_RUN:
        if getattr(settings, name) != getattr(before, name):
            was = getattr(before, name)
            raise InputError(
                f"{flag(name)} cannot change on --resume: the run in {folder} has {was}"
            )
    return settings, resumed
