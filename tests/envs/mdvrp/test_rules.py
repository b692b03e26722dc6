from dataclasses import replace
from itertools import permutations, product

import gymnasium
import numpy as np
import pytest

import fleetgym
from fleetgym import Plan, Route, Stop
from fleetgym.envs.mdvrp.rules import MdvrpRules
from support import best_gain_through_the_mask, from_table


def play(instance, *names):
    env = gymnasium.make("fleetgym/MDVRP-v0", instance=instance)
    _, info = env.reset()
    total = 0.0
    for name in names:
        _, reward, _, _, info = env.step(instance.index[name])
        total += reward * info["reward_scale"]
    return {instance.names[node] for node in np.flatnonzero(info["action_mask"])}, total, info


def test_a_full_truck_may_only_return_home(four_sites):
    assert play(four_sites(), "West", "A", "B")[0] == {"West"}


def test_an_empty_route_cannot_close(four_sites):
    assert play(four_sites(), "West")[0] == set("ABCD")


def test_the_way_home_counts_toward_the_duration(four_sites):
    assert play(four_sites(max_duration=26), "East", "C")[0] == {"East", "D"}
    assert play(four_sites(max_duration=25.9), "East", "C")[0] == {"East"}


def test_a_route_beyond_the_fleet_is_penalised_and_infeasible(four_sites):
    instance = four_sites(vehicles=1)
    assert play(instance, "West", "A", "West")[0] == {"East"}
    moves = ("West", "A", "West", "East", "C", "D", "East", "West", "B", "West")
    _, total, info = play(instance, *moves)
    assert (info["feasible"], info["objective"]) == (False, 40)
    assert total < play(instance, "West", "C", "D", "West", "East", "A", "B", "East")[1]


def tiny(folder, seed):
    """Four sites and two depots, with tight limits and one-way times."""
    rng = np.random.default_rng(seed)
    sites = [f"S{n},site,{rng.integers(1, 7)},{rng.integers(3)}" for n in range(4)]
    times = rng.integers(10, 20, (6, 6))  # within a factor of two, so no detour is a shortcut
    np.savetxt(folder / "times.csv", times, fmt="%d", delimiter=",")
    table = "\n".join(["name,kind,demand,service", "P,depot,,", "Q,depot,,", *sites])
    limits = {"capacity": 10, "max_duration": 50, "vehicles": 1 + seed % 2}
    return from_table(folder, table, times=folder / "times.csv", **limits)


def brute_force(instance):
    best = np.inf
    for order in permutations(instance.stop_names):
        for openings in product("PQ", *["PQ-"] * 3):
            routes = []
            for name, opening in zip(order, openings, strict=True):
                if opening != "-":
                    routes.append((opening, []))
                routes[-1][1].append(Stop(name))
            plan = Plan("mdvrp", tuple(Route(depot, tuple(stops)) for depot, stops in routes))
            if (verdict := fleetgym.check(instance, plan)).feasible:
                best = min(best, verdict.objective)
    return best


@pytest.mark.parametrize("seed", range(8))
def test_mask_and_search_both_reach_the_brute_force_optimum(tmp_path, seed):
    instance = tiny(tmp_path, seed)
    optimum, result = brute_force(instance), fleetgym.solve(instance, iterations=5000)
    assert result.objective == (None if optimum == np.inf else optimum)
    if result.feasible:
        assert best_gain_through_the_mask(instance) == -optimum


def test_a_matrix_instance_shows_its_travel_times(tmp_path):
    instance = tiny(tmp_path, 1)
    observation, _ = gymnasium.make("fleetgym/MDVRP-v0", instance=instance).reset()
    times = instance.travel.times
    assert observation["travel"] == pytest.approx(times / times.max())


def mask_by_the_book(rules, row):
    """The visits that an open route may make next, from the instance alone."""
    instance, state = rules.instances[row], rules.state
    nodes, times = instance.nodes, instance.nodes.time_matrix()
    home = state.clock[row] + times[state.here[row]] + (nodes.service + times[:, state.depot[row]])
    fits = (home <= nodes.duration_limit) & (state.aboard[row] + nodes.load <= nodes.load_limit)
    return np.flatnonzero(state.waiting[row, : len(nodes)] & fits)


def on_a_grid(rng, apart, **settings):
    """Two towns with a depot each, in which many routes end within a hair of the limit."""
    points = np.vstack([np.zeros((2, 2)), rng.integers(-3, 4, (30, 2)) * (1 + 1e-8)])
    points[1::2] += apart
    sites = {
        "name": [f"P{n}" for n in range(32)],
        "kind": ["depot"] * 2 + ["site"] * 30,
        "x": points[:, 0],
        "y": points[:, 1],
        "demand": [0, 0, *rng.integers(1, 4, 30)],
    }
    return fleetgym.build("mdvrp", sites=sites, capacity=12, **settings)


@pytest.mark.filterwarnings("ignore::fleetgym.InputWarning")
def test_computed_legs_give_the_masks_and_rewards_of_the_matrix():
    rng = np.random.default_rng(0)
    limits = (None, 10, 10 + 2e-7, 12, 12 + 2e-7)
    instances = [on_a_grid(rng, apart, max_duration=x) for apart in (4, 1e6) for x in limits] * 4
    instances += [fleetgym.generate("mdvrp", 30, seed=seed) for seed in range(20)]
    as_matrices = [
        replace(x, travel=replace(x.travel, times=x.travel.time_matrix())) for x in instances
    ]
    computed, read = MdvrpRules(instances), MdvrpRules(as_matrices)
    assert computed.data.straight.all()
    assert not read.data.straight.any()
    computed.data.times[:] = np.nan
    while not computed.episodes.done.all():
        masks = computed.episodes.mask
        assert np.array_equal(masks, read.episodes.mask)
        for row in np.flatnonzero(computed.state.depot >= 0):
            visits = np.flatnonzero(masks[row])
            visits = visits[visits >= instances[row].depots]
            assert np.array_equal(visits, mask_by_the_book(computed, row))
        actions = (rng.random(masks.shape) + masks).argmax(axis=1)
        assert np.array_equal(computed.step(actions), read.step(actions))


@pytest.mark.parametrize("setting", [{"speed": 30}, {"detour": 1.3}, {"round": "ceil"}], ids=str)
def test_a_setting_that_changes_the_legs_changes_the_rewards(setting):
    instance = on_a_grid(np.random.default_rng(0), 4.5, **setting)
    leg = instance.travel.time(0, 3)
    assert leg != pytest.approx(np.hypot(*instance.travel.points[3]))
    assert play(instance, "P0", "P3")[1] == pytest.approx(-leg)
