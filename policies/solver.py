"""The trained network as a solver. The plan is the network's own: nothing improves it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import torch

from fleetgym.baselines.run import Outcome, Run
from fleetgym.envs.instance import Instance
from fleetgym.envs.registry import problem_named
from fleetgym.envs.rules import AnyRules
from fleetgym.envs.settings import require_within
from fleetgym.policies.beam import beam_search
from fleetgym.policies.checkpoint import load_checkpoint, shipped_path
from fleetgym.policies.decoding import best_finished, play
from fleetgym.policies.network import Network
from fleetgym.policies.view import view_of

DEFAULT_TIME_LIMIT = None
_MOST_ROWS = 128
_WIDEST_BEAM = 4096


def prepare(
    problem: str, samples: int = 1, beam: int = 1, checkpoint: Path | None = None
) -> Network:
    require_within(samples, "option 'samples' of solver 'policy'", at_least=1)
    require_within(beam, "option 'beam' of solver 'policy'", at_least=1, at_most=_WIDEST_BEAM)
    path = checkpoint or shipped_path(problem)
    return _network(path, problem, path.stat().st_mtime_ns if path.exists() else 0)


def solve(
    instance: Instance, run: Run, *, samples: int = 1, beam: int = 1, checkpoint: Path | None = None
) -> Outcome:
    """The best of one greedy pass, a beam search and `samples - 1` sampled passes.

    Only the greedy pass is sure to finish within a time limit.
    """
    network = prepare(instance.problem, samples, beam, checkpoint)
    fresh = problem_named(instance.problem).rules([instance])
    view = view_of(instance.problem)(fresh)
    random = np.random.default_rng(run.seed)

    def late() -> bool:
        return run.remaining <= 0

    def copies(count: int) -> AnyRules:
        return fresh.selected(np.zeros(count, np.int64))

    with torch_threads(run.threads):
        play(network, best := copies(1), view)
        if beam > 1:
            run.improved(partial(best.plan, 0))
            best = beam_search(network, copies(1), view, beam, best, late)
        for played in range(1, samples, _MOST_ROWS):
            if late():
                break
            run.improved(partial(best.plan, 0))
            batch = copies(min(_MOST_ROWS, samples - played))
            play(network, batch, view, np.ones(len(batch), np.bool_), random, give_up=late)
            best = best_finished(best, batch)
    return Outcome(best.plan(0))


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
