"""Training the construction policy, top to bottom: label, train the encoder, imitate, then PPO."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import torch

from fleetgym.common.errors import InputError
from fleetgym.envs.instance import Instance
from fleetgym.envs.registry import problem_named
from fleetgym.envs.rules import largest
from fleetgym.policies.checkpoint import Checkpoint
from fleetgym.policies.graph_view import GraphView
from fleetgym.policies.inputs import ObservationInputs
from fleetgym.policies.network import ActorCritic, build_network
from fleetgym.policies.own_network import (
    inputs_of,
    network_class,
    new_own_network,
    reads_observation,
)
from fleetgym.policies.scoring import scorer_of
from fleetgym.policies.threads import torch_threads
from fleetgym.policies.training import ppo
from fleetgym.policies.training.curriculum import Stream, Variety
from fleetgym.policies.training.encoding import heat_batches, heat_loss
from fleetgym.policies.training.imitation import ImitationBuffer, imitation_loss
from fleetgym.policies.training.learner import Learner
from fleetgym.policies.training.recipes import check_view, default_settings
from fleetgym.policies.training.relabelling import RelabelledStates
from fleetgym.policies.training.settings import TrainingSettings
from fleetgym.policies.training.teacher import Label, label_instance, load_labels, save_labels
from fleetgym.policies.training.trainer import (
    SAVE_SECONDS,
    Host,
    Progress,
    RunSetup,
    Trainer,
    warm_up_and_decay,
)
from fleetgym.policies.training.validation import reference_solver, validation_gap
from fleetgym.policies.view import view_of

VALIDATION_EFFORT = 3  # the teacher's iterations for a validation instance, over those for a label
VALIDATION_SHARE = 0.1  # of --minutes; the set stays smaller if solving it would take longer
LABELS_PER_JOB_SLOT = 8  # between two looks at the clock
EPOCHS = 4  # over the labels, in a run of --steps
BURST = 32  # under torchrun, the steps between two pauses to prepare examples


@dataclass
class ConstructionProgress(Progress):
    next_label: int = 0  # the number of the next instance to label
    rollouts: int = 0
    explored: int = 0  # the instances that the rollouts have used
    encoded: int = 0  # of the samples, the sites that the encoder learned from
    relabelled: int = 0  # the instances that each process has relabelled


class ConstructionTrainer(Trainer[TrainingSettings, ActorCritic]):
    """Behaviour cloning of `search`, policy gradient, or one after the other."""

    progress_type, supports_torchrun = ConstructionProgress, True
    progress: ConstructionProgress

    def __init__(self, setup: RunSetup[TrainingSettings], host: Host) -> None:
        self.view = view_of(setup.curriculum.problem, setup.settings.view)
        check_view(self.view, setup.settings, setup.curriculum)
        self.effort = setup.settings.label_effort or self.view.teacher_iterations
        mixed = replace(setup.curriculum, mixture=self.view.mixture)
        self._baseline = reference_solver(setup.settings, mixed)
        super().__init__(replace(setup, curriculum=mixed), host)
        self.inputs = inputs_of(self.network, self.curriculum.problem)
        if isinstance(self.inputs, ObservationInputs):  # fine-tuning may be on larger instances
            shape = largest([self.inputs.shape, self.curriculum.largest_shape])
            self.inputs = replace(self.inputs, shape=shape)
        with torch_threads(self.threads):
            self.learner = Learner(self.network, self.settings, self.group)
        self.learner.restore(self.resumed_state)

    @classmethod
    def defaults(
        cls, problem: str, given: dict[str, Any], start: Checkpoint | None
    ) -> dict[str, Any]:
        return default_settings(problem, given, start)

    @classmethod
    def variety(cls, settings: TrainingSettings) -> Variety | None:
        """A network on the raw observation learns from the environment's own distribution."""
        if settings.network and reads_observation(network_class(settings.network)):
            return None
        return view_of(str(settings.problem), settings.view).generator_options

    @property
    def baseline(self) -> str:
        return self._baseline

    def new_network(self) -> ActorCritic:
        settings, curriculum, view = self.settings, self.curriculum, self.view
        if settings.network is None:
            names = settings.network_fields if issubclass(view, GraphView) else ("width", "layers")
            shape = {name: getattr(view, name) for name in ("token_features", "context_features")}
            shape |= {name: getattr(settings, name) for name in names}
            return build_network(curriculum.problem, shape, view.version)
        example = None
        if reads_observation(network_class(settings.network)):
            instances = [curriculum.instance(Stream.VALIDATION, 0)]
            example = problem_named(curriculum.problem).rules(
                instances, 1, curriculum.largest_shape
            )
        return new_own_network(settings.network, curriculum.problem, example, view.version)

    def optimiser_state(self) -> dict[str, torch.Tensor]:
        return self.learner.optimiser_state()

    def prepare(self) -> None:
        """Solve the validation set, or read it from the folder."""
        # The name depends on the instances, since labels may be copied from a run that had others.
        name = f"validation-{self.curriculum.validation_digest}-{self.baseline}.json"
        path, wanted = self.folder / "labels" / name, self.settings.validation
        labels = self.group.all_gather(load_labels(path) if path.exists() else [])[0]
        iterations, chunk = VALIDATION_EFFORT * self.view.teacher_iterations, self._chunk_size()
        for first in range(labels[-1].number + 1 if labels else 0, wanted, chunk):
            late = self.share() > VALIDATION_SHARE or self.stopping
            if labels and (late or self.progress.best_gap is not None):
                break
            numbers = range(first, min(first + chunk, wanted))
            labels += self._labelled(Stream.VALIDATION, numbers, iterations)
            if self.group.is_main:
                save_labels(labels, path)
            self.save()
        if not labels:
            raise InputError(f"'{self.baseline}' finds no feasible plan to validate against")
        self.validation_set = labels

    def validation_gap(self) -> float:
        scorer = scorer_of(self.network, self.inputs)
        return validation_gap(scorer, self.curriculum, self.validation_set)

    def train(self) -> None:
        labelled, imitated = self.settings.stage_ends
        if self.settings.method != "reinforce" and (self.share() < imitated or self._untrained):
            labels = self._label(until=labelled)
            own = labels[self.group.rank :: self.group.size] or labels
            encoded = labelled + self.settings.encoder_share * (imitated - labelled)
            self._train_encoder(own, labelled, encoded)
            self._imitate(own, encoded, imitated)
        if imitated < 1:
            self._reinforce(since=imitated)

    @property
    def _untrained(self) -> bool:
        """Whether the run has yet to take a step on anything but the encoder."""
        return self.progress.samples == self.progress.encoded

    def _validation_is_due(self) -> bool:
        return not self._untrained and super()._validation_is_due()

    def _label(self, until: float) -> list[Label]:
        """The labels in the run's folder, and new ones until the stage is over."""
        folder, progress, group = self.folder / "labels", self.progress, self.group
        shards = sorted(folder.glob("[0-9]*.json")) if group.is_main else []
        labels = group.all_gather([label for shard in shards for label in load_labels(shard)])[0]
        progress.next_label = max([progress.next_label, *(label.number + 1 for label in labels)])
        saved, chunk, wanted = len(labels), self._chunk_size(), self._labels_wanted()

        def finished(share: float) -> bool:
            return progress.next_label >= wanted if wanted else share >= until

        def save_shard() -> None:
            nonlocal saved
            if group.is_main and (new := labels[saved:]):
                save_labels(new, folder / f"{new[0].number:08}.json")
            saved = len(labels)

        for _ in self.repeat("labelling", finished, at_least_once=not labels and not wanted):
            first = progress.next_label
            numbers = range(first, min(first + chunk, wanted) if wanted else first + chunk)
            labels += self._labelled(Stream.IMITATION, numbers, self.effort)
            progress.next_label = numbers.stop
            if self.seconds_since_save() > SAVE_SECONDS / 2:
                save_shard()
                self.save()
        save_shard()
        return [label for label in labels if not wanted or label.number < wanted]

    def _train_encoder(self, labels: list[Label], since: float, until: float) -> None:
        """Once the network has learned from the encoder's heat, that must stay as it is."""
        encoder, settings = self.inputs.encoder, self.settings
        if encoder is None or not settings.encoder_share or not self._untrained:
            return
        batches = heat_batches(self.curriculum, self.inputs, labels, self.rng)
        encoder.requires_grad_(True)
        learner = Learner(encoder, settings, self.group)
        learner.bfloat16 = self.learner.bfloat16
        for share in self.stage("encoding", until, at_least_once=not self.progress.encoded):
            batch, rate = next(batches), warm_up_and_decay(share, since, until)
            loss = learner.step(partial(heat_loss, batch), settings.peak_rates[0] * rate)
            self.progress.encoded += int(self.group.all_sum(len(batch.sites))[0])
            self.step_done(loss, len(batch.sites))
        encoder.requires_grad_(False).zero_grad()

    def _imitate(self, labels: list[Label], since: float, until: float) -> None:
        untrained, settings, group = self._untrained, self.settings, self.group
        if (self.share() >= until and not untrained) or self.stopping:
            return
        burst = BURST if group.size > 1 else 1
        buffer = ImitationBuffer(self.curriculum, self.inputs, labels, self.rng, burst)
        states = RelabelledStates(self.inputs, self.network, self.effort, self.map, self.rng)
        relabelling = until - settings.relabel_share * (until - since)
        for share in self.stage("imitating", until, at_least_once=untrained):
            if settings.relabel_share and share >= relabelling:
                batch = states.mixed_with(buffer, settings.batch, self._instances_to_relabel)
            else:
                batch = buffer.sample(settings.batch)
            rate = settings.peak_rates[0] * warm_up_and_decay(share, since, until)
            self.step_done(self.learner.step(partial(imitation_loss, batch), rate), settings.batch)
        if states.choices_seen:
            self.log("labels/relabelled_choices", states.choices_seen)
        if buffer.choices_seen:
            self.log("labels/choices", buffer.choices_seen)
            self.log("labels/share_in_view", buffer.choices_stored / buffer.choices_seen)
        self.validate()

    def _instances_to_relabel(self, sites: int) -> list[Instance]:
        """New instances of one size, with about this many sites in all."""
        first, group, stream = self.progress.relabelled, self.group, Stream.RELABELLING
        size = self.curriculum.size_of(stream, first)
        self.progress.relabelled += math.ceil(sites / size)
        numbers = (n * group.size + group.rank for n in range(first, self.progress.relabelled))
        return [self.curriculum.instance(stream, number, size) for number in numbers]

    def _reinforce(self, since: float) -> None:
        progress, settings, group = self.progress, self.settings, self.group
        stream = Stream.REINFORCEMENT
        for share in self.stage("reinforcing", at_least_once=self._untrained):
            size = self.curriculum.size_of(stream, progress.rollouts)
            count = ppo.instances_per_rollout(size)
            numbers = progress.explored + count * group.rank + np.arange(count)
            instances = [self.curriculum.instance(stream, n, size) for n in numbers.tolist()]
            choices = ppo.collect_rollout(scorer_of(self.network, self.inputs), instances, self.rng)
            progress.rollouts += 1
            progress.explored += count * group.size
            batches = list(ppo.minibatches(choices, settings.batch, self.rng)) if choices else []
            steps = min(group.all_gather(len(batches)))  # every process must take every step
            if settings.steps:
                if progress.rollouts > settings.steps + ppo.MAX_EMPTY_ROLLOUTS:
                    raise InputError("the instances hold no choice to learn from; raise --size")
                steps = min(steps, settings.steps - progress.steps)
            rate = settings.peak_rates[1] * warm_up_and_decay(share, since, 1.0)
            for batch in batches[:steps]:
                loss = self.learner.step(partial(ppo.ppo_loss, batch), rate)
                self.step_done(loss, settings.batch)

    def _labels_wanted(self) -> int | None:
        """The number of instances to label in a run of `--steps`; None in a timed run."""
        settings = self.settings
        if settings.steps is None:
            return None
        choices = settings.steps * settings.stage_ends[1] * settings.batch * self.group.size
        size = self.curriculum.size_of(Stream.VALIDATION, 0)
        return settings.labels or math.ceil(choices / (EPOCHS * size))

    def _chunk_size(self) -> int:
        return LABELS_PER_JOB_SLOT * sum(self.group.all_gather(self.parallel_jobs))

    def _labelled(self, stream: Stream, numbers: range, iterations: int) -> list[Label]:
        """Each process labels its share of the instances, and every one gets all the labels."""
        job = partial(label_instance, self.curriculum, self.baseline, stream, iterations)
        own = self.map(partial(job, n) for n in numbers[self.group.rank :: self.group.size])
        return sorted(label for share in self.group.all_gather(own) for label in share if label)


TRAINER = ConstructionTrainer
