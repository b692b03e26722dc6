"""A training run, top to bottom: label, imitate, reinforce. Its schedule follows the clock."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter

from fleetgym.baselines.workers import Workers
from fleetgym.envs.errors import InputError
from fleetgym.envs.kernel import working_clock
from fleetgym.envs.registry import problem_named
from fleetgym.policies.checkpoint import Checkpoint, save_checkpoint
from fleetgym.policies.decoding import play
from fleetgym.policies.network import Architecture, Network
from fleetgym.policies.solver import torch_threads
from fleetgym.policies.training import reinforcement
from fleetgym.policies.training.imitation import batches, demonstrations
from fleetgym.policies.training.learner import Learner
from fleetgym.policies.training.settings import TrainingSettings
from fleetgym.policies.training.teacher import Label, Stream, Teacher, load_labels, save_labels
from fleetgym.policies.training.team import Team
from fleetgym.policies.view import view_of

BEST, LAST = "best.safetensors", "last.safetensors"
SAVE_SECONDS = 20.0
VALIDATIONS = 12
VALIDATION_EFFORT = 3  # the teacher's iterations there, over those for a label
WARM_UP_SHARE = 0.03
REINFORCE_RATE = 0.02  # of the imitation's peak learning rate
REINFORCE_BATCHES = 2  # its gradient is noisier, so each step takes this many batches


@dataclass
class Progress:
    stage: str = "labelling"
    seconds: float = 0.0
    next_label: int = 0
    samples: int = 0
    rollouts: int = 0
    gap: float | None = None
    best_gap: float | None = None


class Training:
    def __init__(
        self,
        settings: TrainingSettings,
        folder: Path,
        resumed: Checkpoint | None,
        show: Callable[[Progress], None],
        interrupted: threading.Event,
        team: Team,
        workers: Workers | None,
    ) -> None:
        if settings.label_share + settings.reinforce_share >= 1:
            raise InputError("--label-share and --reinforce-share leave no time for imitation")
        self.settings, self.folder, self.show, self.team = settings, folder, show, team
        self.interrupted, self.stopping = interrupted, False
        self.problem = problem_named(str(settings.problem))
        self.view = view_of(self.problem.name)
        self.threads = settings.threads or max(1, (os.cpu_count() or 1) // team.local_size)
        self.teacher = Teacher(self.problem, settings.size, settings.seed, self.threads, workers)
        self.progress = Progress(**(resumed.progress or {})) if resumed else Progress()
        self.random = np.random.default_rng([settings.seed, self.progress.samples, team.rank])
        torch.manual_seed(settings.seed)
        inputs = (self.view.token_features, self.view.context_features)
        architecture = Architecture(*inputs, settings.width, settings.layers)
        network = resumed.network if resumed else Network(architecture)
        with torch_threads(self.threads):
            self.learner = Learner(network, settings.device, settings.precision, team)
        if resumed and resumed.optimiser:
            self.learner.restore_optimiser(resumed.optimiser)
        self.began = working_clock() - self.progress.seconds
        self.saved = self.validated = self.logged = self.progress.seconds
        self.losses: list[float] = []
        self.samples_logged = self.progress.samples

    def run(self) -> Progress:
        self._save()
        writer = SummaryWriter(str(self.folder), flush_secs=10) if self.team.leads else None
        with torch_threads(self.threads), writer or nullcontext() as curves:
            self.curves = curves
            self.references = self._validation_set()
            labels = self._label(until=self.settings.label_share)
            self._imitate(labels, until=1 - self.settings.reinforce_share)
            self._reinforce(until=1.0)
        self._save()
        return self.progress

    def _validation_set(self) -> list[Label]:
        # Named for its instances, since labels may be copied from a run that had others.
        name = f"validation-{self.problem.name}-{self.settings.size}-{self.settings.seed}.json"
        path = self.folder / "labels" / name
        saved = self.team.gathered(load_labels(path) if path.exists() else None)[0]
        if saved is not None:
            return saved
        effort = VALIDATION_EFFORT * self.view.teacher_iterations
        labels = self._labelled(Stream.VALIDATION, range(self.settings.validation), effort)
        if self.team.leads:
            save_labels(labels, path)
        return labels

    def _labelled(self, stream: Stream, numbers: range, iterations: int) -> list[Label]:
        """Each process labels its share, and all get them all."""
        own = self.teacher.label(stream, numbers[self.team.rank :: self.team.size], iterations)
        return sorted(label for share in self.team.gathered(own) for label in share)

    def _label(self, until: float) -> list[Label]:
        shards = sorted((self.folder / "labels").glob("[0-9]*.json")) if self.team.leads else []
        labels = self.team.gathered([label for shard in shards for label in load_labels(shard)])[0]
        together = 8 * sum(self.team.gathered(self.teacher.lanes))
        progress, unsaved = self.progress, len(labels)
        progress.next_label = max([progress.next_label, *(label.number + 1 for label in labels)])

        def save_shard() -> None:
            nonlocal unsaved
            if self.team.leads and (new := labels[unsaved:]):
                save_labels(new, self.folder / "labels" / f"{new[0].number:08}.json")
            unsaved = len(labels)

        for _ in self._stage("labelling", until, at_least_once=not labels):
            numbers = range(progress.next_label, progress.next_label + together)
            labels += self._labelled(Stream.IMITATION, numbers, self.view.teacher_iterations)
            progress.next_label = numbers.stop
            if self._seconds() - self.saved > SAVE_SECONDS / 2:
                save_shard()
                self._save()
        save_shard()
        return labels

    def _imitate(self, labels: list[Label], until: float) -> None:
        untrained = self.progress.samples == 0
        if (self._share() >= until and not untrained) or self.stopping:
            return
        own = labels[self.team.rank :: self.team.size]
        choices, offered = demonstrations(self.teacher, own or labels)
        self._log("labels/choices", len(choices.chosen))
        self._log("labels/share_in_view", offered)
        stream = batches(choices, self.settings.batch, self.view, self.random)
        first, self.validated = self.settings.label_share, self._seconds()
        for share in self._stage("imitating", until, at_least_once=untrained):
            done = min(1.0, max(0.0, (share - first) / (until - first)))
            rate = self.settings.learning_rate * min(0.05 + done / WARM_UP_SHARE, 1.01 - done)
            batch = next(stream)
            loss = self.learner.step(lambda network: -batch.log_likelihoods(network).mean(), rate)  # noqa: B023
            self._learned(loss, len(batch.chosen))
        self._validate()

    def _reinforce(self, until: float) -> None:
        progress, settings = self.progress, self.settings
        samples = progress.samples
        for share in self._stage("reinforcing", until, at_least_once=False):
            first = (progress.rollouts + self.team.rank) * reinforcement.INSTANCES
            numbers = range(first, first + reinforcement.INSTANCES)
            instances = [self.teacher.instance(Stream.REINFORCEMENT, n) for n in numbers]
            with self.learner.precision():
                experience = reinforcement.explore(self.learner.network, instances, self.random)
            progress.rollouts += self.team.size
            left = min(1.0, 0.1 + (until - share) / max(settings.reinforce_share, 1e-9))
            rate = settings.learning_rate * REINFORCE_RATE * left
            size = settings.batch * REINFORCE_BATCHES
            parts = list(experience.split(size, self.random)) if experience else []
            for part in parts[: min(self.team.gathered(len(parts)))]:  # all take each step
                self._learned(self.learner.step(part.loss, rate), len(part.advantage))
        if progress.samples > samples:
            self._validate()

    def _stage(self, name: str, until: float, at_least_once: bool) -> Iterator[float]:
        """Yield the share of the run that has passed, until it reaches `until`."""
        self.losses, self.logged, self.samples_logged = [], self._seconds(), self.progress.samples
        while ((share := self._share()) < until or at_least_once) and not self.stopping:
            at_least_once, self.progress.stage = False, name
            self.show(self.progress)
            yield share

    def _learned(self, loss: float, samples: int) -> None:
        total_loss, total_samples = self.team.summed(loss, samples)
        if not math.isfinite(total_loss):
            raise InputError("training diverged; lower --learning-rate")
        progress, now = self.progress, self._seconds()
        progress.samples += int(total_samples)
        self.losses.append(total_loss / self.team.size)
        if now - self.logged > min(2.0, self.settings.minutes):
            rate = (progress.samples - self.samples_logged) / (now - self.logged)
            self._log(f"loss/{progress.stage}", float(np.mean(self.losses)))
            self._log("throughput/choices_per_second", rate)
            self.losses, self.logged, self.samples_logged = [], now, progress.samples
        if now - self.validated > max(20.0, 60 * self.settings.minutes / VALIDATIONS):
            self._validate()
        elif now - self.saved > SAVE_SECONDS:
            self._save()

    def _validate(self) -> None:
        """The mean greedy gap to the teacher. An infeasible plan counts as 100 %."""
        problem, progress, labels = self.problem, self.progress, self.references
        rules = problem.rules([self.teacher.instance(Stream.VALIDATION, x.number) for x in labels])
        play(self.learner.network, rules, self.view(rules))
        gaps = []
        for row, label in enumerate(labels):
            verdict = problem.check(rules.instances[row], rules.plan(row))
            gap = problem.gap_percent(verdict.objective, label.objective)
            gaps.append(gap if verdict.feasible else 100.0)
        progress.gap = float(np.mean(gaps))
        self._log("validation/gap_percent", progress.gap)
        if progress.best_gap is None or progress.gap < progress.best_gap:
            progress.best_gap = progress.gap
            if self.team.leads:
                save_checkpoint(self._checkpoint(), self.folder / BEST)
        self.validated = self._seconds()
        self._save()

    def _log(self, tag: str, value: float) -> None:
        if self.curves is not None:
            self.curves.add_scalar(tag, value, self.progress.samples)

    def _checkpoint(self) -> Checkpoint:
        network, settings = self.learner.network, self.settings.stated()
        return Checkpoint(self.problem.name, network, settings, self.progress.gap)

    def _save(self) -> None:
        self.saved = self._seconds()
        if not self.team.leads:
            return
        progress, optimiser = asdict(self.progress), self.learner.optimiser_tensors()
        resumable = replace(self._checkpoint(), progress=progress, optimiser=optimiser)
        save_checkpoint(resumable, self.folder / LAST)

    def _seconds(self) -> float:
        """The leader's time. With it comes anyone's wish to stop, so that all decide alike."""
        own = working_clock() - self.began if self.team.leads else 0.0
        self.progress.seconds, interruptions = self.team.summed(own, self.interrupted.is_set())
        self.stopping = interruptions > 0
        return self.progress.seconds

    def _share(self) -> float:
        return self._seconds() / (60 * self.settings.minutes)
