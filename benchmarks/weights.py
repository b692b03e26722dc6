"""Which weights the policy's tables measure: the shipped ones, or those of new training runs.

With FLEETGYM_RUNS=FOLDER, a problem that has FOLDER/PROBLEM/best.safetensors uses that file.
"""

import os
import sys
from pathlib import Path

from fleetgym.policies.checkpoint import newest_shipped_view, shipped_path


def _shipped(problem: str) -> Path:
    return shipped_path(problem, newest_shipped_view(problem))


def checkpoint_of(problem: str) -> Path:
    if not (folder := os.environ.get("FLEETGYM_RUNS")):
        return _shipped(problem)
    if not any(Path(folder).glob("*/best.safetensors")):
        sys.exit(f"FLEETGYM_RUNS: {folder} has no PROBLEM/best.safetensors")
    own = Path(folder) / problem / "best.safetensors"
    return own if own.exists() else _shipped(problem)


def policy_of(problem: str) -> str:
    """The solver's specification, to which options can be added."""
    path = checkpoint_of(problem)
    return "policy" if path == _shipped(problem) else f"policy:checkpoint={path}"
