"""`fast=True`: batches against single instances, and the rules' objective against the checker."""

import pickle
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from scipy.stats import ks_2samp

import fleetgym
from fleetgym.envs import slots
from fleetgym.envs.registry import PROBLEMS, STATIC_PROBLEMS
from support import ENV_IDS, from_table

STATIC = [(name, {}) for problem in STATIC_PROBLEMS for name in PROBLEMS[problem]]
OFTEN_INFEASIBLE = [
    ("MDVRP-v0", {"spare_vehicles": 0}),
    ("MDVRP-v1", {"spare_vehicles": 0}),
    ("EBus-v1", {"overnight": "carry"}),
]
OTHERS = [
    ("MDVRP-v0", {"layout": "roads", "depots": 6}),
    ("MDVRP-v1", {"mixed_rules": False}),
    ("MDVRP-v1", {"forbidden_legs": True}),
    ("Crew-v0", {"crews": 2, "alpha": 0.3}),
    ("CoverageTSP-v0", {"variant": "orienteering"}),
    ("CoverageTSP-v0", {"variant": None, "radius": 200, "layout": "lattice"}),
    ("EBus-v0", {"overnight": "station"}),
    ("EBus-v1", {"overnight": "station", "stations": 5}),
]


def over(cases):
    return pytest.mark.parametrize(("name", "options"), cases, ids=str)


def fast(name, count, **arguments):
    return gymnasium.make_vec(f"fleetgym/{name}", count, fast=True, **arguments)


def legal_actions(envs, rng):
    masks = envs.action_masks()
    return (rng.random(masks.shape) + masks).argmax(axis=-1)


def finish(envs, rng):
    """Random play until every idling episode has ended: each step's answer, and the last infos."""
    steps, ended = [], False
    while not np.all(ended):
        observations, rewards, ended, _, infos = envs.step(legal_actions(envs, rng))
        steps.append((observations, rewards))
    return tuple(steps), infos


def data_by_episode(envs):
    rules = envs.batch.rules
    data = {name: array[rules.episodes.slot] for name, array in rules.data._asdict().items()}
    if "straight" in data:  # these rules neither write nor read the matrix of a generated instance
        del data["times"]
    return data


@over(STATIC + OFTEN_INFEASIBLE + OTHERS)
@pytest.mark.parametrize("size", [1, 70])
def test_a_batch_is_packed_exactly_as_its_instances_would_be(name, options, size):
    envs = fast(name, 24, size=size, **options)
    for seed in range(2):  # the second lot overwrites the first
        envs.reset(seed=seed)
    rules = envs.batch.rules
    # `replace` forgets all that the generator has told an instance about itself.
    expected = type(rules)([replace(each) for each in envs.instances], shape=rules.shape).data
    for field, rows in data_by_episode(envs).items():
        np.testing.assert_array_equal(rows, getattr(expected, field), field, strict=True)


@over(STATIC + OTHERS[4:6])
def test_batches_have_the_distribution_of_single_instances(name, options):
    def statistics(envs):
        """Of each field, in the first 400 episodes, which any grouping of alike ones would bias."""
        envs.reset(seed=0)
        for field, rows in data_by_episode(envs).items():
            values = rows[:400].reshape(400, -1).astype(float)
            finite = np.where(np.isfinite(values), values, 0)
            yield f"sum of {field}", finite.sum(axis=1)
            yield f"largest {field}", finite.max(axis=1)
            yield f"infinite {field}", np.isinf(values).sum(axis=1)

    singly = dict(statistics(gymnasium.make_vec(f"fleetgym/{name}", 400, size=12, **options)))
    for label, values in statistics(fast(name, 800, size=12, **options)):
        if np.ptp([*values, *singly[label]]):
            assert ks_2samp(values, singly[label], method="asymp").pvalue > 1e-4, label
        # Nothing that should differ between instances is drawn once for a whole batch.
        assert len(np.unique(values)) >= 0.8 * len(np.unique(singly[label])) - 3, label


@over(STATIC + OFTEN_INFEASIBLE + OTHERS)
def test_the_rules_agree_with_the_checker(name, options):
    envs = fast(name, 40, size=25, idle=True, **options)
    envs.reset(seed=0)
    _, infos = finish(envs, np.random.default_rng(0))
    verdicts = list(map(fleetgym.check, infos["instance"], infos["plan"]))
    objectives, feasible = np.array([each.objective for each in verdicts]), infos["feasible"]
    assert feasible.tolist() == [each.feasible for each in verdicts]
    assert infos["objective"][feasible] == pytest.approx(objectives[feasible], rel=1e-12)
    assert (infos["objective"][~feasible] > objectives[~feasible]).all()  # with the penalties
    assert feasible.any()
    assert not feasible.all() or (name, options) not in OFTEN_INFEASIBLE


def test_reading_the_objective_builds_no_instance(monkeypatch):
    envs = fast("MDVRP-v0", 4, size=5, idle=True)
    monkeypatch.setattr("fleetgym.envs.mdvrp.batch.MdvrpBatch.instance", None)
    envs.reset(seed=0)
    _, infos = finish(envs, np.random.default_rng(0))
    assert (infos["objective"] > 0).all()
    assert infos["feasible"].all()


@pytest.fixture
def three_sites(tmp_path):
    rows = "D,depot,0,0,,\nA,site,1,0,1,7\nB,site,2,0,1,7\nC,site,3,0,1,7"
    return from_table(tmp_path, f"name,kind,x,y,demand,penalty\n{rows}", capacity=5)


def test_an_episode_with_nothing_to_decide_still_has_its_objective(three_sites):
    out_of_reach = replace(three_sites, settings=replace(three_sites.settings, max_duration=1))
    env = gymnasium.make("fleetgym/MDVRP-v1", instance=out_of_reach, fast=True)
    env.reset()
    assert env.step(0)[4]["objective"] == 21


def test_a_route_that_ends_on_a_forbidden_leg_is_infeasible(three_sites):
    distances = three_sites.travel.distance_matrix()
    distances[[1, 1, 2, 2], [0, 3, 0, 1]] = np.inf  # the only way home from A is by B and C
    one_way = replace(three_sites, travel=replace(three_sites.travel, distances=distances))
    env, start = gymnasium.make("fleetgym/MDVRP-v1", instance=one_way, fast=True), 4
    for actions, feasible in [([start, 3, 0, start, 1, 0, 0], False), ([start, 1, 2, 3, 0], True)]:
        env.reset()
        *_, info = [env.step(action)[4] for action in actions]
        assert "error" not in info
        assert info["feasible"] == fleetgym.check(one_way, info["plan"]).feasible == feasible


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_fast_episode_is_that_of_a_plain_environment_on_its_instance(env_id):
    envs = gymnasium.make_vec(env_id, 3, size=6, idle=True, fast=True)
    plain = gymnasium.make_vec(env_id, 3, size=6, idle=True)
    first, _ = envs.reset(seed=0)
    assert data_equivalence(plain.reset(options={"instance": envs.instances})[0], first, True)
    (steps, infos), (expected, checked) = (
        finish(each, np.random.default_rng(0)) for each in (envs, plain)
    )
    assert data_equivalence(steps, expected, exact=True)
    assert list(infos["plan"]) == list(checked["plan"])
    assert tuple(infos["instance"]) == plain.instances
    assert set(infos) - set(checked) == {"instance", "_instance"}


@over(STATIC + OFTEN_INFEASIBLE + OTHERS[4:])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_observations_that_are_updated_in_place_are_the_same(name, options, mode):
    pair = [fast(name, 6, size=20, autoreset_mode=mode, copy=x, **options) for x in (True, False)]
    rng, (copied, shared) = np.random.default_rng(0), (envs.reset(seed=0)[0] for envs in pair)
    for step in range(90):
        assert data_equivalence(shared, copied, exact=True), step
        actions = legal_actions(pair[0], rng)
        actions[0] = -1 if step % 9 == 0 else actions[0]
        if step == 30:
            snapshots = [envs.snapshot() for envs in pair]
        if step == 5:
            answers = [envs.fork([1, 2, 3, 3, 3, 0]) for envs in pair]
        elif step in (32, 70):
            answers = [envs.restore(saved) for envs, saved in zip(pair, snapshots, strict=True)]
        else:
            answers = [envs.step(actions) for envs in pair]
        copied, shared = (answer[0] for answer in answers)


def test_a_seed_fixes_the_stream_whatever_is_played():
    def stream(envs, seed, play):
        envs.reset(seed=seed)
        seen, rng = list(envs.instances), np.random.default_rng(play)
        while len(seen) < 40:
            envs.step(legal_actions(envs, rng))
            seen += [each for each in envs.instances if each not in seen]
        return [each.travel.points.tobytes() for each in seen[:40]]

    envs = fast("MDVRP-v0", 3, size=5)
    first = stream(envs, seed=1, play=0)
    assert len(set(first)) == 40
    assert stream(envs, seed=1, play=1) == first
    assert not set(stream(envs, seed=2, play=0)) & set(first)


def test_a_single_environment_can_be_fast():
    env = gymnasium.make("fleetgym/Crew-v0", size=5, fast=True)
    runs = [[env.reset(seed=seed)[0]["nodes"].tobytes() for seed in (3, *[None] * 9)] for _ in "ab"]
    assert runs[0] == runs[1]
    assert len(set(runs[0])) == 10
    info = env.step(env.action_space.n)[4]
    assert not info["feasible"]
    assert np.isnan(info["objective"])
    check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("room", [0, 1 << 30])
def test_a_snapshot_outlives_its_slots_and_pickles(room, monkeypatch):
    monkeypatch.setattr(slots, "_MAX_AHEAD_BYTES", room)
    envs = fast("CoverageCVRP-v0", 3, size=8, idle=True)
    envs.reset(seed=0)
    snapshot, instances = envs.snapshot(), envs.instances
    steps, _ = finish(envs, np.random.default_rng(0))
    for _ in range(5):
        envs.reset()
    twin = pickle.loads(pickle.dumps(envs))
    for each in (envs, twin):
        each.restore(snapshot)
        assert each.instances == instances
        assert data_equivalence(finish(each, np.random.default_rng(0))[0], steps, exact=True)
    assert data_equivalence(twin.reset()[0], envs.reset()[0], exact=True)


def test_times_part_from_distances_when_an_instance_needs_both():
    generated = fleetgym.generate("coverage", 6, variant="tsp")
    settings = replace(generated.settings, speed=30)
    slow = replace(
        generated, settings=settings, travel=replace(generated.travel, settings=settings)
    )
    envs = fast("CoverageTSP-v0", 3, size=6)
    for instances, factors in [(None, 1), ([None, slow, None], [1, 2, 1]), (None, 1)]:
        envs.reset(seed=0, options={"instance": instances})
        data = data_by_episode(envs)
        assert np.array_equal(data["times"], data["distances"] * np.reshape(factors, (-1, 1, 1)))


@over([("MDVRP-v0", {"windows": True}), ("EBus-v0", {"overnight": "carry"})])
def test_a_version_still_refuses_rules_that_it_cannot_express(name, options):
    with pytest.raises(fleetgym.InputError, match="cannot honour"):
        fast(name, 2, size=5, **options)
    envs = fast(name, 2, size=5)
    problem, rng = envs.batch.problem, np.random.default_rng(0)
    (batch,) = problem.batch_generator(rng, 1, 5, **options)
    assert not envs.batch.rules.load_batch(np.zeros(1, int), batch)


def test_lists_and_own_generators_can_be_fast_too():
    listed = [fleetgym.generate("crew", size) for size in (3, 5)]
    own = {"size": 4, "generator": lambda rng, size: listed[rng.integers(2)]}
    for source in ({"instances": listed}, own):
        envs = fast("Crew-v0", 12, idle=True, **source)
        envs.reset(seed=0)
        _, infos = finish(envs, np.random.default_rng(0))
        assert set(infos["instance"]) == set(listed)
        verdicts = map(fleetgym.check, infos["instance"], infos["plan"])
        assert infos["objective"] == pytest.approx([each.objective for each in verdicts])
