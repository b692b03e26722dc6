"""The three kinds of plug-in, for `mdvrp`. From the root of the repository:

python evaluate.py --problem mdvrp --size 30 --count 4 --out runs/plug-ins --solvers \
savings,examples.plug_ins:closest,examples.plug_ins:Scorer,examples.plug_ins:best_of:tries=3
"""

from pathlib import Path

import numpy as np
import torch

import fleetgym


def closest(observation):
    """A function from an observation to an action: the closest site, or else a depot."""
    nodes, here = observation["nodes"], observation["vehicle"][1:3]
    legal = np.flatnonzero(observation["action_mask"])
    distance, is_depot = np.linalg.norm(nodes[legal, :2] - here, axis=1), nodes[legal, 2]
    return legal[(distance + 10 * is_depot).argmin()]


class Scorer(torch.nn.Module):
    """A module from a batch of observations to a score for each action. Masking is done for it.

    Without `weights`, a saved `state_dict`, it prefers near and heavy sites.
    """

    def __init__(self, weights: Path | None = None):
        super().__init__()
        self.preferences = torch.nn.Parameter(torch.tensor([-1.0, -10.0, 0.1]))
        if weights is not None:
            self.load_state_dict(torch.load(weights))

    def forward(self, observation):
        nodes, here = observation["nodes"], observation["vehicle"][:, None, 1:3]
        distance = (nodes[..., :2] - here).norm(dim=-1)
        return torch.stack([distance, nodes[..., 2], nodes[..., 3]], dim=-1) @ self.preferences


def best_of(instance, time_limit, iterations, seed, tries=4):
    """A whole solver: the best of several short searches. It returns a Plan, a Result or None."""
    results = [
        fleetgym.solve(
            instance,
            time_limit=time_limit and time_limit / tries,
            iterations=iterations and max(1, iterations // tries),
            seed=seed * tries + attempt,
        )
        for attempt in range(tries)
    ]
    feasible = [result for result in results if result.feasible]
    return min(feasible, key=lambda result: result.objective, default=None)
