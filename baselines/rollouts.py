"""Batches of episodes of any problem's rules, for the general `ga` and `aco`.

A *component* is a part of a plan that an action adds, such as a leg between two places. It has the
same number in whichever plan and at whichever step it comes, so it can be inherited or marked.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from fleetgym.baselines.chance import Chance, seeded, uniform
from fleetgym.baselines.run import Run
from fleetgym.envs.arrays import Floats, Ints
from fleetgym.envs.instance import Instance
from fleetgym.envs.kernel import kernel
from fleetgym.envs.plan import Plan
from fleetgym.envs.registry import part_of, problem_named
from fleetgym.envs.rules import SKIP, AnyRules

MOST_COMPONENTS = 2_097_143  # a prime; beyond it, components share numbers


class Guidance(Protocol):
    """What `baselines/PROBLEM/guidance.py` has as `Guidance`, made from the instance's rules."""

    components: int

    def assess(self, rules: AnyRules, rows: Ints, actions: Ints) -> tuple[Ints, Floats]:
        """The component and the positive desirability of each of these legal actions."""


class Episode(NamedTuple):
    gain: float
    components: Ints


Weigh = Callable[[Ints, Ints, Floats], Floats]
"""The weights of actions, from their rows, components and desirabilities."""


class Rollouts:
    """Plays `count` episodes at a time, and keeps the best. The first is a greedy one."""

    def __init__(self, instance: Instance, run: Run, count: int) -> None:
        self.run, self.chance = run, seeded(run.seed)
        self.single = problem_named(instance.problem).rules([instance])
        self.batch = self.single.selected(np.zeros(count, np.int64))
        guidance = part_of(instance.problem, "baselines.{}.guidance", "Guidance")
        self.guidance: Guidance = guidance(self.single)
        self.components = min(self.guidance.components, MOST_COMPONENTS)
        self._best_of = self.single
        self.best = self._played(self.single, lambda _, __, desirability: desirability, 1.0)[0]
        run.improved(self.best_plan)

    def play(self, weigh: Weigh, greed: float) -> list[Episode]:
        """The episodes, best first; none if time runs out.

        An action is the weightiest with probability `greed`, and otherwise drawn by weight.
        """
        self.batch.restart(np.arange(len(self.batch)))
        episodes = self._played(self.batch, weigh, greed)
        order = sorted(range(len(episodes)), key=lambda row: -episodes[row].gain)
        if order and episodes[order[0]].gain > self.best.gain:
            self.best, self._best_of = episodes[order[0]], self.batch.selected(np.array(order[:1]))
            self.run.improved(self.best_plan)
        return [episodes[row] for row in order]

    def best_plan(self) -> Plan:
        return self._best_of.plan(0)

    def _played(self, rules: AnyRules, weigh: Weigh, greed: float) -> list[Episode]:
        episodes = rules.episodes
        used = np.zeros_like(episodes.trail)
        for step in range(rules.most_steps):
            if episodes.done.all():
                break
            if rules is self.batch and self.run.remaining <= 0:
                return []
            legal = np.flatnonzero(episodes.mask.view(np.bool_) & ~episodes.done[:, None])
            rows, actions = np.divmod(legal, rules.action_count)
            components, desirability = self.guidance.assess(rules, rows, actions)
            if self.guidance.components > self.components:
                components %= self.components
            chosen = np.full(len(rules), SKIP)
            _choose(self.chance, rows, weigh(rows, components, desirability), greed, chosen)
            used[:, step] = components[chosen]
            rules.step(np.where(chosen == SKIP, SKIP, actions[chosen]))
        return [
            Episode(float(episodes.gain[row]), used[row, :steps].copy())
            for row, steps in enumerate(episodes.steps)
        ]


@kernel
def _choose(chance: Chance, rows: Ints, weights: Floats, greed: float, chosen: Ints) -> None:
    """For each run of equal `rows`, the index of one of its weights."""
    first = 0
    while first < len(rows):
        end, total, pick = first, 0.0, first
        while end < len(rows) and rows[end] == rows[first]:
            total += weights[end]
            if weights[end] > weights[pick]:
                pick = end
            end += 1
        if uniform(chance) >= greed:
            left, pick = uniform(chance) * total, first
            while pick < end - 1 and left >= weights[pick]:
                left -= weights[pick]
                pick += 1
        chosen[rows[first]], first = pick, end
