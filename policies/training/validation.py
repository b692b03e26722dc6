"""How good the network's greedy plans are, on instances that it does not learn from."""

from importlib import import_module

import numpy as np

from fleetgym.baselines.catalog import catalog_of, classical_modules
from fleetgym.envs.registry import problem_named
from fleetgym.policies.decoding import play
from fleetgym.policies.scoring import Scorer
from fleetgym.policies.training.curriculum import Curriculum, Stream
from fleetgym.policies.training.settings import TrainingSettings
from fleetgym.policies.training.teacher import Label

_CELLS_PER_BATCH = 4_000_000  # of the travel matrices of the instances that are played together


def reference_solver(settings: TrainingSettings, curriculum: Curriculum) -> str:
    """The teacher. Without one, a quick construction, unless it lacks a rule of the instances."""
    if settings.method != "reinforce":
        return "search"
    construction = catalog_of(curriculum.problem).construction
    module = import_module(classical_modules(curriculum.problem)[construction])
    supported = set(getattr(module, "SUPPORTED_RULES", ()))
    instances = (curriculum.instance(Stream.VALIDATION, n) for n in range(settings.validation))
    return construction if all(supported >= set(x.optional_rules) for x in instances) else "search"


def validation_gap(scorer: Scorer, curriculum: Curriculum, references: list[Label]) -> float:
    """The mean gap in per cent. An infeasible plan counts as 100 %, or its gap if that is more."""
    problem, gaps = problem_named(curriculum.problem), []
    batch_size = max(1, _CELLS_PER_BATCH // curriculum.size_of(Stream.VALIDATION, 0) ** 2)
    for first in range(0, len(references), batch_size):
        labels = references[first : first + batch_size]
        instances = [curriculum.instance(Stream.VALIDATION, label.number) for label in labels]
        rules = scorer.inputs.rules(instances)
        play(scorer, rules, scorer.inputs.view(rules))
        for row, label in enumerate(labels):
            verdict = problem.check(rules.instances[row], rules.plan(row))
            gap = problem.gap_percent(verdict.objective, label.objective)
            gaps.append(gap if verdict.feasible else max(100.0, min(gap, 1000.0)))
    return float(np.mean(gaps))
