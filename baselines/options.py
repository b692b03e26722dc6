"""Checking the values of a solver's options."""

from fleetgym.envs.settings import require_within


def require_between(least: float, most: float, **options: float | None) -> None:
    for name, value in options.items():
        if value is not None:
            require_within(value, f"option '{name}'", at_least=least, at_most=most)
