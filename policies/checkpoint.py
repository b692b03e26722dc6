"""Checkpoint files: safetensors weights, with what they are and how they were made as metadata."""

import json
import os
from dataclasses import asdict, dataclass
from functools import lru_cache
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save

from fleetgym.common.errors import InputError
from fleetgym.common.files import atomic_path
from fleetgym.common.user_code import described
from fleetgym.policies.own_network import build_own_network
from fleetgym.policies.registry import policy_part

FORMAT = 2
"""Format 2 added the architecture of a user's own network, and a run's count of steps."""
_WEIGHT_PREFIX = "network."


@dataclass(frozen=True)
class Checkpoint:
    """The contents of a checkpoint file."""

    problem: str
    """The name of the problem that it was trained for."""
    network: Any
    """A `torch.nn.Module` with a dataclass `architecture` and a number `view_version`."""
    training: dict[str, Any]
    """The settings of the run that made it."""
    validation_gap: float | None
    """How much worse its greedy plans were than the run's baseline, in per cent."""
    progress: dict[str, Any] | None = None
    """With `optimiser`, what a run needs in order to resume. Only `last.safetensors` has them."""
    optimiser: dict[str, torch.Tensor] | None = None


def shipped_path(problem: str, view: int = 1) -> Path:
    """The file of a problem's shipped weights for a view. `policy` uses `newest_shipped_view`."""
    name = problem if view == 1 else f"{problem}-view-{view}"
    return Path(str(files("fleetgym.checkpoints") / f"{name}.safetensors"))


def newest_shipped_view(problem: str) -> int:
    """The latest of a problem's views that has shipped weights."""
    return next(view for view in count(1) if not shipped_path(problem, view + 1).is_file())


def save_checkpoint(checkpoint: Checkpoint, path: Path) -> None:
    """Write a checkpoint atomically."""
    tensors = checkpoint.network.state_dict(prefix=_WEIGHT_PREFIX) | (checkpoint.optimiser or {})
    # safetensors refuses tensors that share memory, as tied weights do.
    separate = {key: each.cpu().contiguous().clone() for key, each in tensors.items()}
    facts = {
        "format": FORMAT,
        "view": checkpoint.network.view_version,
        "architecture": asdict(checkpoint.network.architecture),
        "training": checkpoint.training,
        "validation_gap": checkpoint.validation_gap,
        "progress": checkpoint.progress,
    }
    metadata = {key: json.dumps(value) for key, value in facts.items()}
    with atomic_path(path) as scratch:
        scratch.write_bytes(save(separate, metadata | {"problem": checkpoint.problem}))


def load_checkpoint(
    path: str | os.PathLike[str], problem: str | None = None, network: str | None = None
) -> Checkpoint:
    """Read a checkpoint. Nothing in the file can cause code to be imported or run.

    Parameters
    ----------
    path
        A file from `fleetgym train`, or `shipped_path(problem)`.
    problem
        If given, the checkpoint must be for this problem.
    network
        For a checkpoint of the user's own network, its class as ``module:Class``.

    Returns
    -------
    Checkpoint
        Its `network` has the stored weights, and plays with the view that it was trained on.
        A user's own module is `network.module`.
    """
    if not (path := Path(path)).is_file():
        raise InputError(f"{path}: no such checkpoint file")
    try:
        with safe_open(path, "pt") as file:
            metadata = file.metadata() or {}
            tensors = {key: file.get_tensor(key).clone() for key in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError) as error:
        raise InputError(f"{path}: damaged, cut short or not a checkpoint ({error})") from error
    try:
        return _parsed(metadata, tensors, problem, network)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: not a whole fleetgym checkpoint ({described(error)})") from error


def cached_network(problem: str, path: Path | None = None, network: str | None = None) -> Any:
    """The network of a checkpoint, by default the newest shipped one.

    Callers share it: do not train it. It is read again only when the file has changed.
    """
    path = path or shipped_path(problem, newest_shipped_view(problem))
    return _cached(path, problem, network, path.stat().st_mtime_ns if path.exists() else 0)


@lru_cache(maxsize=8)
def _cached(path: Path, problem: str, network: str | None, modified: int) -> Any:
    return load_checkpoint(path, problem, network).network


def _parsed(
    metadata: dict[str, str],
    tensors: dict[str, torch.Tensor],
    problem: str | None,
    network_class: str | None,
) -> Checkpoint:
    if (version := int(metadata["format"])) > FORMAT:
        raise InputError(f"checkpoint format {version} needs a newer release of fleetgym")
    if problem not in (None, metadata["problem"]):
        raise InputError(f"this checkpoint is for {metadata['problem']}, not for {problem}")
    # A user's network may well keep an infinite mask among its buffers.
    damaged = (x.isnan() if network_class else ~x.isfinite() for x in tensors.values())
    if any(each.any() for each in damaged):
        raise InputError("damaged: some weights are not numbers")
    with torch.random.fork_rng(devices=[]):  # loading must not disturb the caller's seed
        network = _untrained(metadata, network_class)
    keys = [key for key in tensors if key.startswith(_WEIGHT_PREFIX)]
    weights = {key.removeprefix(_WEIGHT_PREFIX): tensors.pop(key) for key in keys}
    try:
        network.load_state_dict(weights)
    except RuntimeError as error:
        if network_class is None:
            raise
        cause = str(error).splitlines()[-1].strip()
        raise InputError(f"its weights do not fit network '{network_class}': {cause}") from error
    training, validation_gap, progress = (
        json.loads(metadata[key]) for key in ("training", "validation_gap", "progress")
    )
    return Checkpoint(metadata["problem"], network, training, validation_gap, progress, tensors)


def _untrained(metadata: dict[str, str], network_class: str | None) -> torch.nn.Module:
    recorded = (metadata["problem"], json.loads(metadata["architecture"]), int(metadata["view"]))
    if "network_class" in recorded[1]:
        return build_own_network(*recorded, network_class)
    if network_class is not None:
        raise InputError(f"it holds fleetgym's own network, not '{network_class}'")
    network: torch.nn.Module = policy_part(recorded[0], "network", "build_network")(*recorded)
    return network
