"""The exact model on CP-SAT, with its own circuit constraint or the thesis's loop of cuts."""

from dataclasses import replace
from typing import Literal

import numpy as np
from ortools.sat.python import cp_model

from fleetgym.baselines.coverage.program import Program
from fleetgym.baselines.cpsat import WORK_PER_ITERATION, configured_solver, solve_model
from fleetgym.baselines.run import Outcome, Run
from fleetgym.envs.coverage.check import check
from fleetgym.envs.coverage.instance import CoverageInstance
from fleetgym.envs.plan import Plan
from fleetgym.envs.tolerance import fits

DEFAULT_TIME_LIMIT = 120


class Incumbent(cp_model.CpSolverSolutionCallback):
    """The best plan that the checker accepts, and the subtours of all solutions seen."""

    def __init__(self, program: Program, run: Run) -> None:
        super().__init__()
        self.program, self.run = program, run
        self.plan = Plan(program.instance.problem, ())
        self.served = check(program.instance, self.plan).objective
        self.subtours: dict[frozenset[int], list[int]] = {}

    def offer(self, plan: Plan) -> bool:
        """Returns whether the plan is feasible."""
        verdict = check(self.program.instance, plan)
        if verdict.feasible and verdict.objective > self.served:
            self.plan, self.served = plan, verdict.objective
            self.run.improved(lambda: plan)
        return verdict.feasible

    def on_solution_callback(self) -> None:
        solution = self.program.read(self.boolean_value)
        self.subtours.update((frozenset(each), each) for each in solution.subtours)
        self.offer(self.program.instance.plan(solution.tours, solution.host))


def solve(
    instance: CoverageInstance,
    run: Run,
    *,
    subtours: Literal["circuit", "cuts"] = "circuit",
    start: Plan | None = None,
) -> Outcome:
    program = Program(instance, circuits=subtours == "circuit")
    best, bonus = Incumbent(program, run), float(instance.bonus.sum())
    bound = bonus + float(np.maximum(instance.demand, instance.covered_demand).sum())
    if start is not None:
        best.offer(start)
    built = program.build(give_up=lambda: run.remaining <= 0)
    left = run
    while built and run.remaining > 0 and (left.iterations is None or left.iterations > 0):
        program.model.clear_hints()
        if best.plan.routes:
            program.hint(*instance.tours(best.plan))
        solver = configured_solver(left)
        solver.parameters.linearization_level = 2  # or one thread has no cuts in its relaxation
        status = solve_model(solver, program.model, run, best)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            break
        bound = min(bound, bonus + solver.best_objective_bound / program.scale)
        solution = program.read(solver.boolean_value)
        feasible = best.offer(instance.plan(solution.tours, solution.host))
        solved = status == cp_model.OPTIMAL
        if fits(bound, best.served) or (solved and feasible and not solution.subtours):
            return Outcome(best.plan, "optimal", best.served)
        if not solved:
            break
        if not solution.subtours:
            program.forbid(solution)
        for subtour in best.subtours.values():
            program.cut(subtour)
        best.subtours.clear()
        if left.iterations is not None:
            work = solver.response_proto.deterministic_time / WORK_PER_ITERATION
            left = replace(left, iterations=left.iterations - 1 - int(work))
    return Outcome(best.plan, bound=bound)
