"""Writing an instance or a result, in the format that the file's extension names."""

import csv
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from fleetgym.envs.errors import InputError, InputWarning, unknown
from fleetgym.envs.files import require_writable, write_text
from fleetgym.envs.instance import Instance
from fleetgym.envs.settings import flag
from fleetgym.formats.instance_json import write_instance_json
from fleetgym.formats.plan_json import write_plan_json
from fleetgym.formats.reading import FilePath
from fleetgym.formats.source import Source, format_of
from fleetgym.formats.table import cell_text
from fleetgym.result import Result


def write(subject: Instance | Result, path: FilePath) -> None:
    """Write an instance, or a result's plan. The file is replaced whole or not at all."""
    target = Path(path)
    if isinstance(subject, Result):
        result_writer(subject.instance.problem, target)(target, subject)
    else:
        writers = {".json": write_instance_json, ".csv": _write_instance_csv}
        _chosen(writers, target)(target, format_of(subject.problem).describe(subject))


def result_writer(problem: str, path: Path) -> Callable[[Path, Result], None]:
    writers = {".json": write_plan_json, **dict.fromkeys((".png", ".svg", ".pdf"), _write_plot)}
    return _chosen(writers | dict.fromkeys(format_of(problem).plan_writers, _write_own), path)


def can_show_failure(problem: str, path: Path) -> bool:
    """Other people's formats have no place to say that a plan is infeasible."""
    return path.suffix.lower() not in format_of(problem).plan_writers


def require_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, an output that cannot be written or is an input."""
    for source in inputs:
        files = source.iterdir() if source.is_dir() else [source]
        read_from = (file for file in files if file == source or file.suffix in (".csv", ".txt"))
        if path.exists() and any(file.exists() and path.samefile(file) for file in read_from):
            raise InputError(f"{path}: this is an input, and --out never overwrites one")
    require_writable(path)


def write_rows(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    write_text(path, text.getvalue())


def _chosen(writers: dict[str, Any], path: Path) -> Callable[[Path, Any], None]:
    if path.suffix.lower() not in writers:
        raise InputError(f"{path}: {unknown('output format', path.suffix, writers)}")
    writer: Callable[[Path, Any], None] = writers[path.suffix.lower()]
    return writer


def _write_plot(path: Path, result: Result) -> None:
    from fleetgym.report.plots import plan_figure, save_figure

    save_figure(plan_figure(result), path)


def _write_own(path: Path, result: Result) -> None:
    if result.plan is None or not result.feasible:
        raise InputError(f"{path}: not written, because there is no feasible plan")
    writer = format_of(result.instance.problem).plan_writers[path.suffix.lower()]
    writer(path, result.instance, result.plan)


def _write_instance_csv(path: Path, source: Source) -> None:
    if len(source.grids) > 1 or source.matrices:
        raise InputError(f"{path}: this instance needs more than one table; write it as .json")
    (grid,) = source.grids.values()
    write_rows(path, ([cell_text(cell) for cell in cells] for _, cells in grid.rows))
    flags = " ".join(f"{flag(name)} {cell_text(value)}" for name, value in source.settings.items())
    message = f"{path} holds no settings; read it with: --problem {source.problem} {flags}"
    warnings.warn(message, InputWarning, stacklevel=3)
