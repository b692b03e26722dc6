"""Beam search: follow the likeliest few sequences of actions side by side."""

from collections.abc import Callable

import numpy as np
import torch

from fleetgym.envs.rules import AnyRules
from fleetgym.policies.decoding import best_finished, rows_of, with_choice
from fleetgym.policies.network import Network
from fleetgym.policies.view import AnyView


@torch.no_grad()
def beam_search(
    network: Network,
    start: AnyRules,
    view: AnyView,
    width: int,
    best: AnyRules,
    give_up: Callable[[], bool],
) -> AnyRules:
    """`best`, or the finished episode with the highest return if that is better."""
    beam, likelihoods = start, np.zeros(len(start))
    while not beam.episodes.done.all() and not give_up():
        glimpse = view.look(beam)
        scores = np.zeros(glimpse.actions.shape)
        if len(rows := with_choice(glimpse)):
            scores[rows] = network.log_probabilities(rows_of(glimpse, rows)).cpu().numpy()
        parents, tokens = np.nonzero(glimpse.actions >= 0)
        extended = likelihoods[parents] + scores[parents, tokens]
        kept = np.argsort(-extended, kind="stable")[:width]
        beam, likelihoods = beam.selected(parents[kept]), extended[kept]
        beam.step(glimpse.actions[parents[kept], tokens[kept]])
        best = best_finished(best, beam)
    return best
