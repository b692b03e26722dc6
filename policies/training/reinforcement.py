"""Policy gradient through the environment's rules.

Several episodes are sampled on each instance, and each is judged against the others' mean.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from fleetgym.envs.arrays import Features, Ints
from fleetgym.envs.instance import Instance
from fleetgym.envs.registry import problem_named
from fleetgym.policies.decoding import play
from fleetgym.policies.network import Network
from fleetgym.policies.training.imitation import Choices
from fleetgym.policies.view import Glimpse, view_of

INSTANCES = 16
EPISODES = 8
_NEARLY_SURE = np.log(0.97)  # such a choice has next to no gradient, so it is not replayed
_TRUST = 0.2  # how far one rollout may move a probability, as in PPO


class Experience(NamedTuple):
    choices: Choices
    log_likelihood: Features
    advantage: Features

    def split(self, size: int, random: np.random.Generator) -> Iterator["Experience"]:
        count = len(self.advantage)
        for rows in np.array_split(random.permutation(count), max(1, count // size)):
            if len(rows):
                yield Experience(
                    self.choices.rows(rows), self.log_likelihood[rows], self.advantage[rows]
                )

    def loss(self, network: Network) -> torch.Tensor:
        now = self.choices.log_likelihoods(network)
        ratio = (now - torch.from_numpy(self.log_likelihood).to(now.device)).exp()
        advantage = torch.from_numpy(self.advantage).to(now.device)
        clipped = ratio.clamp(1 - _TRUST, 1 + _TRUST)
        return -torch.minimum(ratio * advantage, clipped * advantage).mean()


def explore(
    network: Network, instances: list[Instance], random: np.random.Generator
) -> Experience | None:
    """Sample episodes. None if they held no choice at all."""
    problem = instances[0].problem
    rules = problem_named(problem).rules(instances, EPISODES)
    parts, episodes, likelihoods = [], [], []

    def note(rows: Ints, glimpse: Glimpse, chosen: Ints, log_likelihood: Features) -> None:
        unsure = np.flatnonzero(log_likelihood < _NEARLY_SURE)
        parts.append(Choices(glimpse, chosen).rows(unsure))
        episodes.append(rows[unsure])
        likelihoods.append(log_likelihood[unsure])

    play(network, rules, view_of(problem)(rules), np.ones(len(rules), np.bool_), random, note)
    if not parts:
        return None
    gains = rules.episodes.gain.reshape(len(instances), EPISODES)
    # One spread for all instances, or episodes that differ by cents would weigh as much as
    # those that differ by a bus.
    spread = np.sqrt(gains.var(axis=1).mean()) + 1e-9 * (1 + np.abs(gains).max())
    advantage = ((gains - gains.mean(axis=1, keepdims=True)) / spread).astype(np.float32)
    by_choice = advantage.ravel()[np.concatenate(episodes)]
    return Experience(Choices.joined(parts), np.concatenate(likelihoods), by_choice)
