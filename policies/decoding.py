"""Playing a batch of episodes to the end with the network."""

from collections.abc import Callable

import numpy as np

from fleetgym.envs.arrays import Flags, Ints
from fleetgym.envs.rules import AnyRules
from fleetgym.policies.scoring import Opinion, Scorer
from fleetgym.policies.view import AnyView, Glimpse

Witness = Callable[[Glimpse, Opinion, Ints], None]
"""Is told of each step before it is taken, with the token that each episode chose."""


def play(
    scorer: Scorer,
    rules: AnyRules,
    view: AnyView,
    *,
    random: np.random.Generator | None = None,
    mirrored: Flags | None = None,
    witness: Witness | None = None,
    give_up: Callable[[], bool] = lambda: False,
) -> None:
    """Episodes take the likeliest action or, given `random`, draw theirs."""
    everyone = np.arange(len(rules))
    while not rules.episodes.done.all() and not give_up():
        opinion = scorer(glimpse := view.look(rules), mirrored)
        noise = 0.0 if random is None else random.gumbel(size=opinion.scores.shape)
        chosen = (opinion.scores + noise).argmax(axis=1)
        if witness is not None:
            witness(glimpse, opinion, chosen)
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
