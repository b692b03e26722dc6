"""Stable-Baselines3 on the native vector environment and our network. Needs `fleetgym[rl]`."""

from fleetgym.sb3.extractors import NetworkExtractor, RowExtractor
from fleetgym.sb3.policy import ScoringPolicy
from fleetgym.sb3.vec_env import NativeVecEnv
from fleetgym.sb3.viewing import WithView

__all__ = ["NativeVecEnv", "NetworkExtractor", "RowExtractor", "ScoringPolicy", "WithView"]
