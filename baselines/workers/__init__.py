"""Running jobs in other processes, on this machine or on a Ray cluster."""

from fleetgym.baselines.workers.pool import Workers
from fleetgym.baselines.workers.process import Lost, time_allowed

__all__ = ["Lost", "Workers", "time_allowed"]
