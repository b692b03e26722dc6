"""A variable for each leg and each restoration time, for cases with too many routes to list."""

from itertools import pairwise

from ortools.sat.python import cp_model

from fleetgym.baselines.crew.milp.question import Program, Question, units
from fleetgym.envs.crew.instance import Tour

TIME_RESOLUTION = 1e7
WEIGHT_RESOLUTION = 1e8


def arc_program(question: Question) -> Program:
    model, total, sites = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum, question.sites
    horizon = min(question.most_makespan, float(question.steps[:, sites].max(axis=0).sum()))
    scale = TIME_RESOLUTION / (horizon or 1.0)
    latest = units(horizon, scale)
    restored = {site: model.new_int_var(0, latest, "") for site in sites}
    closes = {site: model.new_bool_var("") for site in sites}
    makespan = model.new_int_var(0, latest, "")
    model.add_max_equality(makespan, restored.values())

    legs: dict[tuple[int, int], cp_model.IntVar] = {}
    durations: dict[tuple[int, int], int] = {}
    for origin in (*question.pool_crews, *sites):
        for site in sites:
            if origin != site and question.steps[origin, site] <= horizon:
                leg = legs[origin, site] = model.new_bool_var("")
                step = durations[origin, site] = units(question.steps[origin, site], scale)
                model.add(restored[site] == restored.get(origin, 0) + step).only_enforce_if(leg)
    # All pools are node 0 of the circuit constraint, which allows several arcs between two nodes.
    circuit = [(origin if origin in sites else 0, site, on) for (origin, site), on in legs.items()]
    circuit += [(site, 0, on) for site, on in closes.items()]
    model.add_multiple_circuit(
        [(max(0, a - sites[0] + 1), max(0, b - sites[0] + 1), on) for a, b, on in circuit]
    )
    for pool, crews in question.pool_crews.items():
        model.add(sum(legs.get((pool, site), 0) for site in sites) <= crews)
    # Implied, but it is what gives the linear relaxation a useful bound.
    work = total(list(legs.values()), list(durations.values()))
    model.add(work <= sum(question.pool_crews.values()) * makespan)

    def mean_wait(factor: float) -> cp_model.LinearExpr:
        weights = [units(factor * question.shares[site], WEIGHT_RESOLUTION) for site in sites]
        return total(list(restored.values()), weights)

    if question.most_wait < horizon:
        model.add(mean_wait(1.0) <= units(question.most_wait, scale * WEIGHT_RESOLUTION))
    alpha = question.alpha
    model.minimize(units(alpha, WEIGHT_RESOLUTION) * makespan + mean_wait(1 - alpha))

    hinted = {leg for pool, stops in question.hint for leg in pairwise([pool, *stops])}
    if hinted and hinted <= legs.keys():
        clock: dict[int, int] = {}
        for pool, stops in question.hint:
            for origin, site in pairwise([pool, *stops]):
                clock[site] = clock.get(origin, 0) + durations[origin, site]
                model.add_hint(restored[site], clock[site])
                model.add_hint(closes[site], site == stops[-1])
        model.add_hint(makespan, max(clock.values()))
        for key, leg in legs.items():
            model.add_hint(leg, key in hinted)

    def tours(solver: cp_model.CpSolver) -> list[Tour]:
        driven = [key for key, leg in legs.items() if solver.value(leg)]
        following = dict(driven)
        found = [(origin, [site]) for origin, site in driven if origin not in sites]
        for _, stops in found:
            while stops[-1] in following:
                stops.append(following[stops[-1]])
        return list(found)

    return Program(model, scale * WEIGHT_RESOLUTION, tours)
