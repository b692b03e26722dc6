"""Imitation learning (behaviour cloning): the network learns to make the teacher's choices."""

from itertools import cycle

import numpy as np
import torch

from fleetgym.common.arrays import Ints
from fleetgym.common.errors import InputError
from fleetgym.envs.replay import replay
from fleetgym.envs.rules import AnyRules
from fleetgym.policies.graph_view import Foresight, GraphView
from fleetgym.policies.inputs import TokenInputs, rows_with_choice
from fleetgym.policies.network import ActorCritic
from fleetgym.policies.training.curriculum import BLOCK, Curriculum, Stream
from fleetgym.policies.training.rollout_buffer import Choices, RolloutBuffer
from fleetgym.policies.training.teacher import Label, labelled_plans
from fleetgym.policies.view import AnyView

VALUE_LOSS_WEIGHT = 0.05
AUXILIARY_WEIGHT = 2.0
MAX_CHOICES = 2_000_000
MAX_BYTES = 4_000_000_000
FIRST_FILL = 50_000  # choices stored before the first batch
FILL_RATE = 4  # choices stored for each one sampled, until all are read or there is no room
REFILL_RATE = 0.25  # the same afterwards, if they do not all fit
_ACTIONS_PER_GROUP = 5000


def imitation_loss(batch: Choices, network: ActorCritic) -> torch.Tensor:
    """The cross-entropy of the teacher's choices, plus the value loss and any auxiliary one."""
    log_probs, value_loss, auxiliary_loss = batch.with_auxiliary_loss(network)
    return VALUE_LOSS_WEIGHT * value_loss + AUXILIARY_WEIGHT * auxiliary_loss - log_probs.mean()


def teacher_choices(
    curriculum: Curriculum, inputs: TokenInputs, labels: list[Label]
) -> Choices | None:
    """Replay labels, and return the teacher's choices with what the network is shown at each."""
    pairs = labelled_plans(curriculum, Stream.IMITATION, labels)
    if not pairs:
        return None
    rules = inputs.rules([instance for instance, _ in pairs])
    view = inputs.view(rules)
    actions = [view.demonstration(rules, slot, plan) for slot, (_, plan) in enumerate(pairs)]
    return demonstrated_choices(inputs, view, rules, actions)


def demonstrated_choices(
    inputs: TokenInputs, view: AnyView, rules: AnyRules, demonstrations: list[list[int]]
) -> Choices | None:
    """Go on with each episode by its list of actions, and return the choices on the way."""
    buffer, zeros, foresight = RolloutBuffer(rules, view), np.zeros(len(rules), np.float32), None
    if isinstance(view, GraphView):
        whole = [rules.taken(row) + actions for row, actions in enumerate(demonstrations)]
        foresight = Foresight(view, rules, whole)

    def record(actions: Ints) -> None:
        rows = rows_with_choice(batch := inputs.observe(view, rules))
        matches = batch["actions"] == actions[:, None]
        chosen = np.where(matches.any(axis=1), matches.argmax(axis=1), -1)
        if foresight:
            batch["upcoming"] = foresight.upcoming(rules.episodes.steps, batch["actions"])
        buffer.add(rows[actions[rows] >= 0], batch, chosen, zeros, zeros)

    replay(rules, demonstrations, record)
    return buffer.with_advantages(gae_lambda=1.0)


class ChoiceRing:
    """Holds the latest choices whose action was on offer, up to `capacity` and `MAX_BYTES`."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.choices_seen = 0
        self.choices_stored = 0
        """Those of the choices seen whose action was on offer, overwritten ones included."""
        self._storage: Choices | None = None

    def __len__(self) -> int:
        return min(self.choices_stored, self.capacity)

    def rows(self, rows: Ints) -> Choices:
        assert self._storage is not None
        return self._storage.rows(rows)

    def store(self, choices: Choices) -> None:
        self.choices_seen += len(choices.chosen)
        if self._storage is None:  # pages that are never written take no memory
            row_bytes = sum(array[0].nbytes for array in choices.arrays)
            self.capacity = min(self.capacity, MAX_BYTES // row_bytes)
            self._storage = Choices.combined(
                lambda array: np.empty((self.capacity, *array.shape[1:]), array.dtype), choices
            )
        choices = choices.rows(np.flatnonzero(choices.chosen >= 0))
        rows = (self.choices_stored + np.arange(len(choices.chosen))) % self.capacity
        for stored, new in zip(self._storage.arrays, choices.arrays, strict=True):
            if stored.shape[1:] != new.shape[1:]:
                raise InputError(
                    "an instance needs a larger observation than the first ones did; "
                    "a network on the raw observation needs instances of like shape"
                )
            stored[rows] = new
        self.choices_stored += len(rows)


class ImitationBuffer(ChoiceRing):
    """The teacher's choices on the labelled instances.

    It fills from the labels while training goes on, so a resumed run learns at once. It fills
    after every `burst` batches, so that processes that wait for each other can pause together.
    """

    def __init__(
        self,
        curriculum: Curriculum,
        inputs: TokenInputs,
        labels: list[Label],
        rng: np.random.Generator,
        burst: int = 1,
    ) -> None:
        super().__init__(min(MAX_CHOICES, 2 * sum(len(label.actions) for label in labels)))
        self.curriculum, self.inputs, self.rng = curriculum, inputs, rng
        self._groups = groups_of_like_size(curriculum, labels, _ACTIONS_PER_GROUP)
        self._order, self._unread = cycle(rng.permutation(len(self._groups))), len(self._groups)
        self._wanted, self._may_fill = float(FIRST_FILL), cycle([True] + [False] * (burst - 1))
        self._epoch: Ints = np.zeros(0, np.int64)  # the rows left in this epoch

    def sample(self, size: int) -> Choices:
        """A minibatch, half of it mirrored."""
        if next(self._may_fill):
            self._fill()
        if not (held := len(self)):
            raise InputError(
                "the teacher's plans hold no choice to learn from; raise --size, or train longer"
            )
        is_filling = self._unread > 0 and held < self.capacity
        self._wanted += size * (FILL_RATE if is_filling else REFILL_RATE)
        if self._unread > 0 or held < size:
            rows = self.rng.integers(held, size=size)
        else:
            if len(self._epoch) < size:
                self._epoch = self.rng.permutation(held)
            rows, self._epoch = self._epoch[:size], self._epoch[size:]
        batch = self.rows(rows)
        self.inputs.mirror(batch.inputs, np.arange(size) % 2 == 0)
        return batch

    def _fill(self) -> None:
        while self.choices_stored < self._wanted and (
            self._unread > 0 or self.choices_stored > self.capacity
        ):
            labels = self._groups[next(self._order)]
            if (choices := teacher_choices(self.curriculum, self.inputs, labels)) is not None:
                self.store(choices)
            self._unread -= 1


def groups_of_like_size(
    curriculum: Curriculum, labels: list[Label], least: int
) -> list[list[Label]]:
    """Groups of labels with `least` actions, which can be replayed with little padding."""
    blocks = {label.number // BLOCK for label in labels}
    sizes = {block: curriculum.size_of(Stream.IMITATION, block) for block in blocks}
    groups: list[list[Label]] = []
    actions = least
    for label in sorted(labels, key=lambda label: sizes[label.number // BLOCK]):
        if actions >= least:
            groups.append([])
            actions = 0
        groups[-1].append(label)
        actions += len(label.actions)
    return groups
