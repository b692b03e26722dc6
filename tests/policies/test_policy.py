"""The shipped policies, and the ways to decode them."""

import json
import warnings
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from safetensors import safe_open

import fleetgym
from fleetgym.baselines.rollouts import Rollouts
from fleetgym.baselines.run import Run
from fleetgym.envs.registry import STATIC_PROBLEMS, problem_named
from fleetgym.formats.reading import read_any
from fleetgym.policies.beam import BeamSearch
from fleetgym.policies.checkpoint import load_checkpoint, newest_shipped_view, shipped_path
from fleetgym.policies.decoding import play
from fleetgym.policies.rebuilding import Rebuilding
from fleetgym.policies.rebuilding.destroy import Change, route_groups
from fleetgym.policies.scoring import TorchScorer
from fleetgym.policies.solver import as_prior, prepare
from fleetgym.policies.views.mdvrp.v2 import mixture
from fleetgym.solvers import load_solver
from support import STORED

pytestmark = pytest.mark.filterwarnings("ignore::fleetgym.InputWarning")

TURN = np.array([[0.6, 0.8], [-0.8, 0.6]])


def costs(instances, solver, **limits):
    cost = problem_named(instances[0].problem).cost
    return np.array([cost(fleetgym.solve(each, solver, **limits).objective) for each in instances])


def started(instance, copies=1, checkpoint=None):
    """On view 1, whose plain instances and `-v0` rules these tests know."""
    rules = problem_named(instance.problem).rules([instance], copies)
    scorer = prepare(instance.problem, checkpoint=checkpoint or shipped_path(instance.problem))
    return scorer, rules, scorer.inputs.view(rules)


def with_points(instance, points):
    return replace(instance, travel=replace(instance.travel, points=points))


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_the_shipped_policy_is_near_the_search(problem):
    gaps = []
    for seed in range(8):
        instance = fleetgym.generate(problem, size=100, seed=seed)
        results = (fleetgym.solve(instance, x, iterations=5000) for x in ("policy", "search"))
        gaps.append(problem_named(problem).gap_percent(*(each.objective for each in results)))
    assert fmean(gaps) < 8


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_a_shipped_checkpoint_is_small_and_says_what_it_is(problem):
    for view in range(1, newest_shipped_view(problem) + 1):
        with safe_open(shipped_path(problem, view), "pt") as file:
            metadata = file.metadata()
        assert (metadata["format"], metadata["problem"]) in {("1", problem), ("2", problem)}
        assert {"architecture", "training", "validation_gap"} <= set(metadata)
        assert int(metadata["view"]) == view
        assert shipped_path(problem, view).stat().st_size < 5e6


@pytest.mark.parametrize("problem", ["mdvrp", "coverage"])
def test_the_policy_has_the_newest_weights_and_the_first_stay_where_they_were(problem):
    instance = fleetgym.generate(problem, size=100)
    first, second = (f"policy:checkpoint={shipped_path(problem, view)}" for view in (1, 2))
    assert costs([instance], "policy") == costs([instance], second) != costs([instance], first)
    assert load_checkpoint(shipped_path(problem)).network.view_version == 1


def test_the_shipped_policy_beats_savings_on_one_way_roads_and_takes_windows():
    instances = [mixture.roads(np.random.default_rng(seed), 80) for seed in range(10)]
    assert (costs(instances, "policy") / costs(instances, "savings")).mean() < 1
    days = [fleetgym.generate("mdvrp", 60, seed, windows=True) for seed in range(5)]
    assert (costs(days, "policy") / costs(days, "search", iterations=3000)).mean() < 1.2


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
@pytest.mark.parametrize("wider", ["samples=16", "beam=8", "rebuild=true"])
def test_wider_decoding_improves_on_greedy_and_repeats(problem, wider):
    instances = [fleetgym.generate(problem, size=40, seed=seed) for seed in range(3)]
    found = costs(instances, f"policy:{wider}", iterations=2)
    greedy = costs(instances, "policy")
    assert (found <= greedy + 1e-9).all()
    assert found.sum() < greedy.sum()
    assert costs(instances[:1], f"policy:{wider}", iterations=2) == found[0]


@pytest.mark.parametrize("problem", ["mdvrp", "crew", "coverage"])
def test_augmenting_is_the_better_of_an_instance_and_its_mirror_image(problem):
    instances = [fleetgym.generate(problem, size=50, seed=seed) for seed in range(4)]
    images = [with_points(each, each.travel.points * [1, -1]) for each in instances]
    policy = f"policy:checkpoint={shipped_path(problem)}"  # view 2 reads no coordinates
    plain, mirrored = costs(instances, policy), costs(images, policy)
    assert (plain != mirrored).any()
    assert costs(instances, f"{policy}:augment=true") == pytest.approx(np.minimum(plain, mirrored))


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_moving_turning_and_scaling_change_nothing(problem):
    for seed in range(3):
        instance = fleetgym.generate(problem, size=40, seed=seed)
        scale = 1 if problem == "ebus" else 7  # a timetable has a scale of its own
        moved = with_points(instance, scale * instance.travel.points @ TURN + 1000)
        if scale != 1:
            stated = instance.settings.stated()
            lengths = stated.keys() & {
                "max_duration",
                "budget",
                "total_budget",
                "fixed_cost",
                "radius",
            }
            settings = replace(
                instance.settings, **{name: scale * stated[name] for name in lengths}
            )
            moved = replace(moved, settings=settings, service=scale * instance.service)
        before, after = (fleetgym.solve(each, "policy").objective for each in (instance, moved))
        assert after == pytest.approx(before * (1 if problem == "coverage" else scale))


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_the_compiled_network_is_the_torch_one(problem):
    network = load_checkpoint(shipped_path(problem)).network
    scorer, rules, view = started(fleetgym.generate(problem, size=30), copies=4)
    in_torch = TorchScorer(network, scorer.inputs)
    mirrored, compared = np.arange(4) % 2 == 1, []

    def compare(output, _):
        expected = in_torch(view, rules, mirrored)
        assert np.exp(output.log_probs) == pytest.approx(np.exp(expected.log_probs), abs=1e-3)
        assert output.values == pytest.approx(expected.values, abs=1e-3, rel=1e-3)
        compared.extend(output.with_choice)

    play(scorer, rules, view, rng=np.random.default_rng(0), mirrored=mirrored, before_step=compare)
    assert len(compared) > 30


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_a_beam_of_one_is_greedy(problem):
    scorer, rules, view = started(fleetgym.generate(problem, size=20))
    search = BeamSearch(scorer, view, view.potential, lambda: False)
    end = search.finish(rules, 1, np.zeros(1, np.bool_))
    play(scorer, rules, view)
    assert end.taken(0) == rules.taken(0)


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_rebuilt_episodes_are_worth_what_the_checker_says(problem):
    instance = fleetgym.generate(problem, size=50, seed=3)
    scorer, rules, view = started(instance)
    play(scorer, rules, view)
    rebuilding = Rebuilding(scorer, view, rules, np.random.default_rng(0), lambda: False)
    plans = set()
    for batch in (batch for _ in range(3) for batch in rebuilding.round(0.0)):
        for row in np.flatnonzero(batch.episodes.done):
            verdict = fleetgym.check(instance, plan := batch.plan(row))
            assert verdict.feasible
            gain = -problem_named(problem).cost(verdict.objective)
            assert batch.episodes.total_reward[row] == pytest.approx(gain)
            plans.add(plan)
    assert len(plans) > 1


def test_a_change_falls_into_the_groups_of_routes_that_share_stops():
    old = [[0, 1, 2, 0], [0, 3, 0], [0, 4, 5, 0], [0, 6, 0], [0, 7, 0]]
    built = [[0, 1, 0], [0, 5, 4, 0], [0, 6, 0], [0, 3, 2, 0]]
    groups = route_groups(old, Change({0, 1, 2, 3}, built))
    assert groups == [({2}, [[0, 5, 4, 0]]), ({0, 1}, [[0, 3, 2, 0], [0, 1, 0]])]


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
@pytest.mark.parametrize("size", [1, 2, 3])
def test_everything_at_once_on_tiny_instances(problem, size):
    solver = "policy:samples=3:beam=2:augment=true:rebuild=true"
    assert fleetgym.solve(fleetgym.generate(problem, size), solver, iterations=2).feasible


@pytest.mark.parametrize(
    "settings", [{"problem": "mdvrp", "max_duration": 1}, {"problem": "coverage", "budget": 1}]
)
@pytest.mark.parametrize("solver", ["policy:beam=2:rebuild=true", "aco:prior=policy"])
def test_an_instance_with_nothing_in_reach(tmp_path, settings, solver):
    (tmp_path / "sites.csv").write_text("name,kind,x,y,demand\nD,depot,0,0,\nA,site,3,0,2")
    with warnings.catch_warnings(action="ignore"):
        instance = read_any(tmp_path / "sites.csv", **settings)  # `read` would refuse it
    outcome = load_solver(instance.problem, solver).run(instance, Run(iterations=2))
    assert not outcome.plan.routes


@pytest.mark.parametrize("problem", ["mdvrp", "crew", "coverage"])
def test_features_stay_in_range_beside_forbidden_legs(problem):
    for seed in range(4):
        instance = fleetgym.generate(problem, size=14, seed=seed)
        times = instance.travel.time_matrix()
        times[(np.random.default_rng(seed).random(times.shape) < 0.2) & (times > 0)] = 1e9
        scorer, rules, view = started(
            replace(instance, travel=replace(instance.travel, times=times))
        )

        def inspect(output, _):
            assert all(np.abs(array).max() < 1000 for array in output.inputs.values())

        play(scorer, rules, view, before_step=inspect)


def test_rebuilding_brings_a_plan_within_a_tight_fleet():
    instances = (fleetgym.generate("mdvrp", 40, seed, spare_vehicles=0) for seed in range(200))
    overrun = next(
        each
        for each in instances
        if fleetgym.solve(each, iterations=2000).feasible
        and not fleetgym.solve(each, "policy").feasible
    )
    assert fleetgym.solve(overrun, "policy:rebuild=true", iterations=10).feasible


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
@pytest.mark.parametrize("solver", ["search", "ga"])
def test_a_solver_started_from_the_policy_is_no_worse(problem, solver):
    instances = [fleetgym.generate(problem, size=60, seed=seed) for seed in range(2)]
    from_policy = costs(instances, f"{solver}:start=policy", iterations=1)
    assert (from_policy <= costs(instances, "policy") + 1e-6).all()


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_a_followed_plan_has_the_genes_of_the_episode_that_made_it(problem):
    instance = fleetgym.generate(problem, size=20)
    advised = Rollouts(instance, Run(), 1, as_prior(problem))
    followed = Rollouts(instance, Run(), 1).follow(advised.best_plan())
    assert followed.total_reward == pytest.approx(advised.best.total_reward)
    assert followed.components.tolist() == advised.best.components.tolist()


@pytest.mark.parametrize("problem", ["mdvrp", "coverage"])
def test_the_genetic_algorithm_breeds_from_its_start(problem):
    instances = [fleetgym.generate(problem, size=60, seed=seed) for seed in range(3)]
    solvers = ("policy", "ga", "ga:start=policy")
    policy, alone, seeded = (costs(instances, each, iterations=12) for each in solvers)
    assert (seeded < np.minimum(policy, alone)).any()


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_the_prior_helps_the_ants(problem):
    instances = [fleetgym.generate(problem, size=60, seed=seed) for seed in range(3)]
    advised = costs(instances, "aco:prior=policy", iterations=2)
    assert advised.sum() < costs(instances, "aco", iterations=4).sum()
    assert (advised <= costs(instances, "policy") + 1e-6).all()


@pytest.mark.parametrize("role", ["search:start", "aco:prior"])
def test_later_options_go_to_the_policy(refused, role):
    solver = f"{role}=policy:checkpoint=missing.safetensors"
    assert "no such checkpoint" in refused("solve", "sao-miguel", "--solver", solver)


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        ("aco:prior=savings", "prior"),
        ("aco:prior=policy:beam=4", "option of the prior"),
        ("policy:rebuild=often", "true or false"),
        ("policy:beam=0", "at least 1"),
    ],
)
def test_bad_options(refused, solver, cause):
    assert cause in refused("solve", "sao-miguel", "--solver", solver)


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_a_stored_checkpoint_still_plays(problem):
    solver = f"policy:checkpoint={STORED / f'{problem}-checkpoint-1.safetensors'}"
    assert fleetgym.solve(fleetgym.read(STORED / f"{problem}-instance-1.json"), solver).feasible


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_a_stored_checkpoint_still_sees_what_it_saw(problem):
    """Its outputs rest on every feature, so they change if the view or the network does."""
    stored = json.loads((STORED / "opinions-1.json").read_text())[problem]
    assert network_outputs(problem) == pytest.approx(stored, abs=2e-3)


def network_outputs(problem):
    stored, found = STORED / f"{problem}-checkpoint-1.safetensors", []
    scorer, rules, view = started(fleetgym.generate(problem, size=30, seed=1), checkpoint=stored)
    while not rules.episodes.done[0]:
        output = scorer(view, rules)
        found.append(float(output.log_probs.max() + output.values[0]))
        rules.step(output.actions.max(axis=1))
    return found
