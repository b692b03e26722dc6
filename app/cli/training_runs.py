"""From the flags of `fleetgym train` to a run: its settings, instances and first weights."""

import warnings
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fleetgym.cli.options import key_values
from fleetgym.common.errors import InputError, InputWarning
from fleetgym.common.settings import converted, flag
from fleetgym.envs.instance import Instance
from fleetgym.envs.registry import PROBLEMS
from fleetgym.evaluation.cases import cases_from_files
from fleetgym.formats.reading import read
from fleetgym.policies.checkpoint import (
    Checkpoint,
    load_checkpoint,
    newest_shipped_view,
    shipped_path,
)
from fleetgym.policies.registry import policy_part
from fleetgym.policies.training.curriculum import Curriculum, Stream
from fleetgym.policies.training.settings import SHIPPED, RunSettings
from fleetgym.policies.training.trainer import BEST, LAST, RunSetup, Trainer
from fleetgym.writing import write

COPIES = "training-instances"
_GENERATOR_FIELDS = ("size", "size_spread", "option", "generator")
_FIXED_FIELDS = ("problem", "checkpoint", "seed", "validation", *_GENERATOR_FIELDS)


def trainer_of(problem: str) -> type[Trainer[Any, Any]]:
    trainer: type[Trainer[Any, Any]] = policy_part(problem, "trainer", "TRAINER")
    return trainer


def new_run(
    folder: Path | None, flags: dict[str, Any], paths: list[Path], reading: dict[str, Any]
) -> RunSetup[Any]:
    """Set up a run from the training `flags`. The files at `paths` are read with `reading`."""
    if paths and flags.keys() & _GENERATOR_FIELDS:
        raise InputError(
            "--size, --size-spread, --variant, --option and --generator do not go with --instances"
        )
    if reading and not paths:
        raise InputError(f"{flag(next(iter(reading)))} applies only to --instances")
    if "steps" in flags and "minutes" in flags:
        raise InputError("give --minutes or --steps, not both")
    problem = flags.get("problem")
    own = _read(paths, reading, problem)
    if len(problems := sorted({each.problem for each in own})) > 1:
        raise InputError(f"--instances must be of one problem, not of {' and '.join(problems)}")
    problem, start = problems[0] if own else problem, None
    if (source := flags.get("checkpoint")) and (problem or source != SHIPPED):
        path = _shipped(problem, flags) if problem and source == SHIPPED else Path(source)
        start = load_checkpoint(path, problem, flags.get("network"))
        problem, start = start.problem, replace(start, progress=None, optimiser=None)
    if problem is None:
        raise InputError(f"--problem is missing. Choose from: {', '.join(PROBLEMS)}.")
    kind = _settings_type(problem)
    values = trainer_of(problem).defaults(problem, flags, start) | flags
    if start:
        values |= _architecture_fields(start, kind, flags)
    settings = kind.parse(values | {"problem": problem, "instances": len(own)})
    folder = folder or Path("runs") / problem
    if any((folder / name).exists() for name in (LAST, BEST)):
        raise InputError(f"{folder} already holds a run; add --resume, or choose another --out")
    return RunSetup(settings, _curriculum(settings, own), folder, start)


def resumed_run(
    folder: Path | None, flags: dict[str, Any], paths: list[Path], reading: dict[str, Any]
) -> RunSetup[Any]:
    """Set up the run in `folder` again. The arguments are those of `new_run`."""
    if folder is None and "problem" not in flags:
        raise InputError("--resume needs the run's --out, or its --problem")
    folder = folder or Path("runs") / flags["problem"]
    if not (folder / LAST).exists():
        raise InputError(f"{folder}: there is no run to resume: {LAST} is missing")
    resumed = load_checkpoint(folder / LAST, network=flags.get("network"))
    kind, stored = _settings_type(resumed.problem), dict(resumed.training)
    if "network" in stored:  # never the stored name: only what the loaded network was built from
        built_in = getattr(resumed.network.architecture, "network_class", None)
        stored["network"] = flags.get("network") or built_in
    before, settings = kind.parse(stored), kind.parse(stored | flags)
    if before.generator and "generator" not in flags:
        raise InputError(
            f"the run in {folder} has your own generator, and resuming never imports code by "
            f"itself. Add --generator {before.generator}"
        )
    limit, other = ("steps", "minutes") if before.steps else ("minutes", "steps")
    if other in flags:
        raise InputError(f"the run in {folder} goes by --{limit}, so it cannot take --{other}")
    for name in (*_FIXED_FIELDS, *kind.fixed_fields, *kind.network_fields):
        if getattr(settings, name) != (was := getattr(before, name)):
            shown = ", ".join(was) if isinstance(was, tuple) else "" if was is None else str(was)
            raise InputError(
                f"{flag(name)} cannot change on --resume: the run in {folder} has {shown or 'none'}"
            )
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        own = [read(path) for path in _copies(folder, settings.instances)]
        again = _read(paths, reading, settings.problem) if paths else own
    if [(x.name, x.settings) for x in again] != [(x.name, x.settings) for x in own]:
        raise InputError(f"--instances cannot change on --resume: the run in {folder} had others")
    return RunSetup(settings, _curriculum(settings, own), folder, resumed)


def copy_instances(setup: RunSetup[Any]) -> None:
    """Copy the user's instances into the folder, so that the run can resume without their files."""
    own = setup.curriculum.own
    for instance, path in zip(own, _copies(setup.folder, len(own)), strict=True):
        write(instance, path)


def _shipped(problem: str, flags: dict[str, Any]) -> Path:
    """Without `--view` it is view 1, since programs may pass the result to `NetworkExtractor`."""
    newest = newest_shipped_view(problem)
    view = converted(flags.get("view", 1), int, "--view")
    if not 1 <= view <= newest:
        raise InputError(f"no weights are shipped for view {view} of {problem}")
    if "view" not in flags and newest > 1:
        message = f"fine-tuning view 1. For the weights that `policy` uses, add --view {newest}"
        warnings.warn(message, InputWarning, stacklevel=2)
    return shipped_path(problem, view)


def _settings_type(problem: str) -> type[RunSettings]:
    kind: type[RunSettings] = policy_part(problem, "settings", "SETTINGS")
    return kind


def _read(paths: list[Path], reading: dict[str, Any], problem: str | None) -> list[Instance]:
    return [case.instance for case in cases_from_files(paths, reading | {"problem": problem})]


def _copies(folder: Path, count: int) -> list[Path]:
    return [folder / COPIES / f"{number + 1:05}.json" for number in range(count)]


def _architecture_fields(
    start: Checkpoint, kind: type[RunSettings], flags: dict[str, Any]
) -> dict[str, Any]:
    """The settings that the network to fine-tune decides."""
    if clashing := flags.keys() & kind.network_fields:
        raise InputError(f"{flag(min(clashing))} does not go with --checkpoint, which has its own")
    architecture = asdict(start.network.architecture)
    return {name: architecture[name] for name in kind.network_fields if name in architecture}


def _curriculum(settings: RunSettings, own: list[Instance]) -> Curriculum:
    problem = str(settings.problem)
    curriculum = Curriculum(
        problem,
        settings.size,
        settings.seed,
        settings.size_spread,
        key_values(settings.option, "--option"),
        tuple(own),
        settings.generator,
        trainer_of(problem).variety(settings),
    )
    curriculum.instance(Stream.VALIDATION, 0)  # bad options fail before anything is written
    return curriculum
