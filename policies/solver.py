"""The trained network as a solver. The plan is the network's own: nothing improves it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch

from fleetgym.baselines.run import Outcome, Run
from fleetgym.envs.instance import Instance
from fleetgym.envs.registry import problem_named
from fleetgym.envs.settings import require_within
from fleetgym.policies.checkpoint import load_checkpoint, shipped_path
from fleetgym.policies.decoding import play
from fleetgym.policies.network import Network
from fleetgym.policies.view import view_of

DEFAULT_TIME_LIMIT = None
_MOST_ROWS = 128


def prepare(problem: str, samples: int = 1, checkpoint: Path | None = None) -> Network:
    require_within(samples, "option 'samples' of solver 'policy'", at_least=1)
    path = checkpoint or shipped_path(problem)
    return _network(path, problem, path.stat().st_mtime_ns if path.exists() else 0)


def solve(
    instance: Instance, run: Run, *, samples: int = 1, checkpoint: Path | None = None
) -> Outcome:
    """One greedy pass, and `samples - 1` sampled ones as far as the time limit allows."""
    network = prepare(instance.problem, samples, checkpoint)
    fresh = problem_named(instance.problem).rules([instance])
    view = view_of(instance.problem)(fresh)
    random = np.random.default_rng(run.seed)
    with torch_threads(run.threads):
        best, best_row = fresh.selected(np.zeros(1, np.int64)), 0
        play(network, best, view)
        for played in range(1, samples, _MOST_ROWS):
            run.improved(lambda: best.plan(best_row))  # noqa: B023
            count = min(_MOST_ROWS, samples - played)
            batch = fresh.selected(np.zeros(count, np.int64))
            sampled = np.ones(count, np.bool_)
            play(network, batch, view, sampled, random, give_up=lambda: run.remaining <= 0)
            gains = np.where(batch.episodes.done, batch.episodes.gain, -np.inf)
            if gains.max() > best.episodes.gain[best_row]:
                best, best_row = batch, int(gains.argmax())
            if run.remaining <= 0:
                break
    return Outcome(best.plan(best_row))


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@lru_cache(maxsize=8)
def _network(path: Path, problem: str, modified: int) -> Network:
    return load_checkpoint(path, problem).network.eval()
