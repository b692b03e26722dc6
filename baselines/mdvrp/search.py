"""Ruin and recreate with annealing. The default solver, and the policy's teacher."""

import numpy as np

from fleetgym.baselines.annealing import anneal, best_of_threads
from fleetgym.baselines.chance import Chance, seeded
from fleetgym.baselines.mdvrp.ruin_recreate import PRICE_RANGE, advance, complete, new_work
from fleetgym.baselines.mdvrp.tours import TRAVEL, Model, linked, listed, model_of
from fleetgym.baselines.run import Outcome, Run
from fleetgym.envs.mdvrp.instance import MdvrpInstance, Nodes, Tour
from fleetgym.envs.plan import Plan

# Temperatures, as shares of the mean leg between sites.
HOT = 1.0
COLD = 0.02


class RouteWalk:
    def __init__(self, nodes: Nodes, model: Model, chance: Chance, start: list[Tour]) -> None:
        self.nodes, self.model = nodes, model
        self.work = new_work(model, chance)
        self.tours = linked(model, start)
        farthest_first = model.depots + np.argsort(-model.round_trip[model.depots :], kind="stable")
        # Limits start out all but hard, so that even a run that is stopped at once has a plan.
        strict = self.work._replace(price=self.work.price * [1.0, PRICE_RANGE, PRICE_RANGE])
        complete(model, self.tours, strict, farthest_first)

    @property
    def best_cost(self) -> float:
        return float(self.work.best_cost[0])

    def advance(self, iterations: int, temperature: float) -> None:
        advance(self.model, self.tours, self.work, iterations, temperature)

    def best_tours(self) -> list[Tour]:
        return listed(self.work.best_after, self.work.best_node)

    def best_plan(self) -> Plan:
        return self.nodes.plan(self.best_tours())


def solve(instance: MdvrpInstance, run: Run, *, start: Plan | None = None) -> Outcome:
    nodes = instance.nodes
    if len(nodes) == instance.depots:
        return Outcome(nodes.plan([]))
    model = model_of(nodes)

    def search(thread: int) -> RouteWalk:
        walk = RouteWalk(
            nodes, model, seeded(run.seed, thread), nodes.tours(start) if start else []
        )
        leg = _typical_leg(model) or float(walk.tours.totals[TRAVEL]) / len(nodes) or 1.0
        anneal(walk, run, HOT * leg, COLD * leg)
        return walk

    return Outcome(best_of_threads(run, search).best_plan())


def _typical_leg(model: Model) -> float:
    near = model.neighbours[model.depots :, :6]
    return float(np.take_along_axis(model.times[model.depots :], near, axis=1).mean())
