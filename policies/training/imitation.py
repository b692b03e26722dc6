"""Learning to make the teacher's choices."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch

from fleetgym.envs.arrays import Ints
from fleetgym.envs.errors import InputError
from fleetgym.policies.decoding import rows_of, with_choice
from fleetgym.policies.network import Network
from fleetgym.policies.training.teacher import Label, Stream, Teacher, replay
from fleetgym.policies.view import AnyView, Glimpse, view_of

_REPLAYED_TOGETHER = 128


class Choices(NamedTuple):
    glimpse: Glimpse
    chosen: Ints  # the token

    @classmethod
    def joined(cls, parts: list["Choices"]) -> "Choices":
        arrays = zip(*(part.glimpse for part in parts), strict=True)
        chosen = np.concatenate([part.chosen for part in parts])
        return cls(Glimpse(*map(np.concatenate, arrays)), chosen)

    def rows(self, rows: Ints) -> "Choices":
        return Choices(rows_of(self.glimpse, rows), self.chosen[rows])

    def log_likelihoods(self, network: Network) -> torch.Tensor:
        scores = network.log_probabilities(self.glimpse)
        return scores.gather(1, torch.from_numpy(self.chosen).to(scores.device)[:, None])[:, 0]


def demonstrations(teacher: Teacher, labels: list[Label]) -> tuple[Choices, float]:
    """The teacher's choices as the network sees them, and the share that its view offers."""
    parts: list[Choices] = []
    asked = 0
    for first in range(0, len(labels), _REPLAYED_TOGETHER):
        asked += _watch(teacher, labels[first : first + _REPLAYED_TOGETHER], parts)
    if not any(len(part.chosen) for part in parts):
        raise InputError(
            "the teacher's plans hold no choice to learn from; raise --size or --minutes"
        )
    choices = Choices.joined(parts)
    return choices, len(choices.chosen) / asked


def _watch(teacher: Teacher, labels: list[Label], parts: list[Choices]) -> int:
    """Add these labels' choices to `parts`, and return how many there were, offered or not."""
    solved = teacher.solved(Stream.IMITATION, labels)
    if not solved:
        return 0
    rules = teacher.problem.rules([instance for instance, _ in solved])
    view = view_of(teacher.problem.name)(rules)
    asked = 0

    def note(actions: Ints) -> None:
        nonlocal asked
        glimpse = view.look(rules)
        rows = with_choice(glimpse)
        rows = rows[actions[rows] >= 0]
        asked += len(rows)
        matches = glimpse.actions[rows] == actions[rows, None]
        offered = matches.any(axis=1)
        tokens, context, options = rows_of(glimpse, rows[offered])
        compact = Glimpse(tokens.astype(np.float16), context, options)
        parts.append(Choices(compact, matches[offered].argmax(axis=1)))

    scripts = [view.demonstration(rules, slot, plan) for slot, (_, plan) in enumerate(solved)]
    replay(rules, scripts, note)
    return asked


def batches(
    choices: Choices, size: int, view: type[AnyView], random: np.random.Generator
) -> Iterator[Choices]:
    """Shuffled batches without end, each with half of its rows mirrored."""
    count = len(choices.chosen)
    while True:
        for rows in np.array_split(random.permutation(count), max(1, count // size)):
            batch = choices.rows(rows)
            batch.glimpse.tokens[::2, :, list(view.mirrored_tokens)] *= -1
            batch.glimpse.context[::2, list(view.mirrored_context)] *= -1
            yield batch
