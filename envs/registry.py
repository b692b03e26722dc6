"""The one registration of each problem. Its parts are found by name and loaded on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fleetgym.envs.errors import unknown

if TYPE_CHECKING:
    from fleetgym.envs.problem import Problem
    from fleetgym.envs.settings import Settings

# Problem name -> environment id -> the generator options that the id fixes.
PROBLEMS: dict[str, dict[str, dict[str, Any]]] = {
    "mdvrp": {"MDVRP-v0": {}},
    "crew": {"Crew-v0": {}},
    "coverage": {
        "CoverageTSP-v0": {"variant": "tsp"},
        "CoverageCVRP-v0": {"variant": "cvrp"},
        "CoverageMTSP-v0": {"variant": "mtsp"},
        "CoverageMDVRP-v0": {"variant": "mdvrp"},
    },
    "ebus": {"EBus-v0": {}},
}


def part_of(problem: str, module: str, attribute: str) -> Any:
    """An attribute of one of a problem's modules; `{}` in `module` stands for the problem."""
    if problem not in PROBLEMS:
        raise unknown("problem", problem, PROBLEMS)
    return getattr(import_module("fleetgym." + module.format(problem)), attribute)


def problem_named(name: str) -> "Problem":
    problem: Problem = part_of(name, "envs.{}.problem", "PROBLEM")
    return problem


def settings_of(name: str) -> "type[Settings]":
    """Kept apart from the problem, so that `--help` need not load numba."""
    settings: type[Settings] = part_of(name, "envs.{}.settings", "SETTINGS")
    return settings


def register_environments() -> None:
    import gymnasium

    for problem, environments in PROBLEMS.items():
        for name, options in environments.items():
            gymnasium.register(
                f"fleetgym/{name}",
                entry_point="fleetgym.envs.env:FleetEnv",
                vector_entry_point="fleetgym.envs.vector:FleetVectorEnv",
                kwargs={"problem": problem, **options},
            )
