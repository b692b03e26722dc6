"""Playing a batch of episodes to the end with the network."""

from collections.abc import Callable

import numpy as np
import torch

from fleetgym.envs.arrays import Features, Flags, Ints
from fleetgym.envs.rules import AnyRules
from fleetgym.policies.network import Network
from fleetgym.policies.view import AnyView, Glimpse

Witness = Callable[[Ints, Glimpse, Ints, Features], None]
"""Is told of each real choice: the rows, their glimpse, the tokens chosen and how likely those
were, as logarithms."""


def with_choice(glimpse: Glimpse) -> Ints:
    """The rows that offer more than one action. The network is not asked about the others."""
    return np.flatnonzero((glimpse.actions >= 0).sum(axis=1) > 1)


def rows_of(glimpse: Glimpse, rows: Ints) -> Glimpse:
    return Glimpse(glimpse.tokens[rows], glimpse.context[rows], glimpse.actions[rows])


@torch.no_grad()
def play(
    network: Network,
    rules: AnyRules,
    view: AnyView,
    sampled: Flags | None = None,
    random: np.random.Generator | None = None,
    witness: Witness | None = None,
    give_up: Callable[[], bool] = lambda: False,
) -> None:
    """Episodes take the likeliest action, except that `sampled` ones draw theirs from `random`."""
    everyone = np.arange(len(rules))
    while not rules.episodes.done.all() and not give_up():
        glimpse = view.look(rules)
        chosen = glimpse.actions.argmax(axis=1)
        if len(rows := with_choice(glimpse)):
            asked = rows_of(glimpse, rows)
            scores = network.log_probabilities(asked).cpu().numpy()
            noisy = scores
            if sampled is not None and random is not None:
                noisy = scores + random.gumbel(size=scores.shape) * sampled[rows, None]
            chosen[rows] = noisy.argmax(axis=1)
            if witness is not None:
                witness(rows, asked, chosen[rows], scores[np.arange(len(rows)), chosen[rows]])
        actions = glimpse.actions[everyone, chosen]
        legal = (actions >= 0) & (rules.episodes.mask[everyone, actions.clip(0)] == 1)
        if not (legal | rules.episodes.done).all():
            raise RuntimeError(f"{type(view).__name__} offered no action, or a masked one")
        rules.step(actions)


def best_finished(best: AnyRules, batch: AnyRules) -> AnyRules:
    """`best`, a batch of one, or a copy of the finished episode in `batch` that beats it."""
    gains = np.where(batch.episodes.done, batch.episodes.gain, -np.inf)
    return (
        batch.selected(np.array([gains.argmax()])) if gains.max() > best.episodes.gain[0] else best
    )
