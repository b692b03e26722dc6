"""Training instances, and the search's plans for them, cached on disk."""

import json
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fleetgym.baselines.bench import bench_of
from fleetgym.baselines.run import Run
from fleetgym.baselines.workers import Workers
from fleetgym.envs.errors import InputError
from fleetgym.envs.files import write_text
from fleetgym.envs.instance import Instance
from fleetgym.envs.plan import Plan
from fleetgym.envs.problem import Problem
from fleetgym.envs.registry import problem_named
from fleetgym.envs.rules import SKIP, AnyRules

FORMAT = 1


class Stream(IntEnum):
    """Separate sources of instances. None overlaps with those that `generate` gives users."""

    IMITATION = 1
    VALIDATION = 2
    REINFORCEMENT = 3


class Label(NamedTuple):
    """The teacher's plan for one instance of a stream, as actions."""

    number: int
    objective: float
    actions: list[int]


@dataclass(frozen=True)
class Teacher:
    problem: Problem
    size: int
    seed: int
    threads: int
    workers: Workers | None = None
    """They label in place of the threads."""

    @property
    def lanes(self) -> int:
        """How many instances are labelled at a time."""
        return self.threads if self.workers is None else self.workers.size

    def instance(self, stream: Stream, number: int) -> Instance:
        random = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(stream, number))
        )
        instance: Instance = self.problem.generate(self.size, random, f"{stream.name}-{number}")
        return instance

    def label(self, stream: Stream, numbers: Iterable[int], iterations: int) -> list[Label]:
        """Labels for those of the instances that the search finds a feasible plan for."""
        labelled = partial(_labelled, self.problem.name, self.size, self.seed, stream, iterations)
        if self.workers is not None:
            labels = self.workers.map([partial(labelled, each) for each in numbers], "labelling")
        else:
            with ThreadPoolExecutor(self.threads) as pool:
                labels = list(pool.map(labelled, numbers))
        return [label for label in labels if label]

    def solved(self, stream: Stream, labels: list[Label]) -> list[tuple[Instance, Plan]]:
        """Each label's instance and plan. A label that its instance no longer bears out, as after
        a change to the generator, is left out."""
        rules = self.problem.rules([self.instance(stream, label.number) for label in labels])
        replay(rules, [label.actions for label in labels])
        pairs = []
        for row, (instance, label) in enumerate(zip(rules.instances, labels, strict=True)):
            verdict = self.problem.check(instance, plan := rules.plan(row))
            as_good = self.problem.gap_percent(verdict.objective, label.objective) < 0.1
            if rules.episodes.done[row] and verdict.feasible and as_good:
                pairs.append((instance, plan))
        return pairs


def _labelled(
    name: str, size: int, seed: int, stream: Stream, iterations: int, number: int
) -> Label | None:
    problem = problem_named(name)
    instance = Teacher(problem, size, seed, threads=1).instance(stream, number)
    search = import_module(f"fleetgym.baselines.{bench_of(name).solvers['search']}").solve
    plan = search(instance, Run(iterations=iterations * size, seed=number)).plan
    if plan is None or not (verdict := problem.check(instance, plan)).feasible:
        return None
    return Label(number, verdict.objective, problem.rules([instance]).actions(0, plan))


def replay(
    rules: AnyRules, scripts: list[list[int]], before_step: Callable[..., None] = lambda _: None
) -> None:
    """Play a list of actions in each episode. One stops at its first action that is not legal."""
    actions = np.full((max(map(len, scripts)), len(rules)), SKIP)
    for row, script in enumerate(scripts):
        actions[: len(script), row] = script
    everyone, going = np.arange(len(rules)), np.ones(len(rules), np.bool_)
    for wanted in actions:
        going &= (wanted >= 0) & (wanted < rules.action_count) & ~rules.episodes.done
        going &= rules.episodes.mask[everyone, np.where(going, wanted, 0)] == 1
        taken = np.where(going, wanted, SKIP)
        before_step(taken)
        rules.step(taken)


def save_labels(labels: list[Label], path: Path) -> None:
    write_text(path, json.dumps({"format": FORMAT, "labels": labels}, separators=(",", ":")))


def load_labels(path: Path) -> list[Label]:
    try:
        document = json.loads(path.read_text(encoding="utf-8"))
        newer = document["format"] > FORMAT
        labels = [] if newer else [Label(*entry) for entry in document["labels"]]
        if not all(math.isfinite(label.objective) for label in labels):
            raise ValueError("an objective is not a number")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path}: damaged labels; delete the file to go on without them"
        ) from error
    if newer:
        raise InputError(f"{path}: these labels need a newer release of fleetgym")
    return labels
