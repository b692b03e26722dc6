"""The examples on the real libraries, and scale-out on a real local Ray. See `make test-all`."""

import csv
import runpy
import subprocess
import sys
from pathlib import Path

import gymnasium
import pytest

import fleetgym
from fleetgym.envs.episode_batch import EpisodeBatch
from fleetgym.envs.registry import PROBLEMS, STATIC_PROBLEMS
from fleetgym.policies.checkpoint import load_checkpoint, shipped_path
from support import ENV_IDS, ROOT

pytestmark = pytest.mark.extras
every_id = pytest.mark.parametrize("env_id", ENV_IDS)
EXAMPLES = ROOT / "examples"
FAULTY = ROOT / "tests" / "support" / "faulty_solvers.py"


def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.fixture
def only_legal_episodes(monkeypatch):
    """Episodes must end in this process, and none of them by a masked action."""
    masked, original = [], EpisodeBatch.final_infos

    def noting(self, rows, flags):
        masked.extend(flags)
        return original(self, rows, flags)

    monkeypatch.setattr(EpisodeBatch, "final_infos", noting)
    yield
    assert len(masked) >= 5
    assert not any(masked)


@pytest.fixture(scope="module", autouse=True)
def examples():
    """Ray reads its settings when it is imported, which another library may do first."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLES)
        for name, value in example("local_ray")["LOOPBACK_ONLY"].items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="module")
def cluster():
    with example("local_ray")["local_ray"]() as address:
        yield address


@every_id
@pytest.mark.filterwarnings("ignore:.*(unconventional shape|image)")  # its remarks on tables
def test_passes_the_sb3_checker(env_id):
    from stable_baselines3.common.env_checker import check_env

    check_env(gymnasium.make(env_id, size=8).unwrapped)


@every_id
def test_sb3_s_own_policy_needs_no_wrapper(env_id, only_legal_episodes):
    from sb3_contrib import MaskablePPO

    env = gymnasium.make(env_id, size=4)
    MaskablePPO("MultiInputPolicy", env, n_steps=128, n_epochs=1, seed=0).learn(128)


@every_id
def test_maskable_ppo_trains_and_is_scored_as_a_plug_in(env_id, only_legal_episodes, tmp_path):
    example("sb3_ppo")["train"](env_id, 6, 1, 0, False).save(tmp_path / "ppo.zip")
    env = gymnasium.make(env_id, size=6)
    env.reset(seed=0)
    solver = f"{EXAMPLES}/sb3_ppo.py:Agent:model={tmp_path}/ppo.zip"
    assert fleetgym.solve(env.unwrapped.instance, solver).feasible


def test_maskable_ppo_beats_random_play(cli):
    example("sb3_ppo")["train"]("fleetgym/MDVRP-v0", 10, 50_000, 0, False).save("ppo.zip")
    solvers = f"{EXAMPLES}/sb3_ppo.py:random_play,{EXAMPLES}/sb3_ppo.py:Agent:model=ppo.zip"
    cli("evaluate", "--problem", "mdvrp", "--size", 10, "--seed", 1000, "--solvers", solvers)
    objectives = [float(row["objective"]) for row in rows_in("runs/evaluation")]
    assert sum(objectives[1::2]) < 0.8 * sum(objectives[::2])


def test_maskable_ppo_trains_in_subprocesses(tmp_path):
    from stable_baselines3.common.save_util import load_from_zip_file

    arguments = ["--size", "6", "--steps", "1", "--subprocesses", "2", "--out", tmp_path / "a.zip"]
    subprocess.run([sys.executable, EXAMPLES / "sb3_ppo.py", *arguments], check=True)
    episodes = load_from_zip_file(tmp_path / "a.zip")[0]["ep_info_buffer"]
    # A legal plan has at most 12 legs, none longer than the reward scale.
    assert len(episodes) == 100
    assert all(-12 <= each["r"] < 0 for each in episodes)


@pytest.mark.parametrize("problem", STATIC_PROBLEMS)
def test_sb3_plays_our_network_as_we_do(problem, only_legal_episodes, tmp_path):
    env_id, train = (
        f"fleetgym/{[x for x in PROBLEMS[problem] if x.endswith('-v0')][-1]}",
        example("sb3_ppo")["train"],
    )
    train(env_id, 12, 0, 0, True).save(tmp_path / "untouched.zip")
    env, policy = gymnasium.make(env_id, size=12), f"policy:checkpoint={shipped_path(problem)}"
    for seed in range(5):
        env.reset(seed=seed)
        solver = f"{EXAMPLES}/sb3_ppo.py:Agent:model={tmp_path}/untouched.zip"
        theirs, ours = (fleetgym.solve(env.unwrapped.instance, x) for x in (solver, policy))
        assert theirs.objective == pytest.approx(ours.objective)


def test_sb3_fine_tunes_our_network(only_legal_episodes):
    model = example("sb3_ppo")["train"]("fleetgym/MDVRP-v0", 6, 1, 0, True)
    tuned = model.policy.features_extractor.network.blend.weight
    assert tuned.isfinite().all()
    assert not tuned.equal(load_checkpoint(shipped_path("mdvrp")).network.blend.weight)


@every_id
@pytest.mark.parametrize("name", ["torchrl_ppo", "tianshou_dqn"])
def test_example_takes_no_masked_action(name, env_id, only_legal_episodes):
    example(name)["train"](env_id, 5, 160)


@every_id
def test_rllib_takes_no_masked_action(env_id, cluster, only_legal_episodes):
    import ray

    with ray.init(address=cluster):
        example("rllib_ppo")["train"](env_id, 5, 200, 0)


def rows_in(folder):
    with (Path(folder) / "results.csv").open(encoding="utf-8") as file:
        return [{**row, "seconds": None} for row in csv.DictReader(file)]


def test_ray_evaluates_as_one_process_does(cli, cluster):
    solvers = f"search,{EXAMPLES}/plug_ins.py:closest,{FAULTY}:raising,{FAULTY}:exiting"
    arguments = ("evaluate", "--problem", "mdvrp", "--size", 20, "--count", 3, "--iterations", 200)
    assert cli(*arguments, "--solvers", solvers, "--out", "here").code == 0
    assert cli(*arguments, "--solvers", solvers, "--out", "there", "--ray", cluster).code == 0
    assert rows_in("there") == rows_in("here")
    assert [row["feasible"] for row in rows_in("there")] == ["True", "True", "False", "False"] * 3


@pytest.mark.parametrize(("size", "iterations"), [(30, 30_000), (700, 5000)])
def test_ray_solves_as_two_threads_do(cluster, size, iterations):
    instance = fleetgym.generate("mdvrp", size=size)
    there = fleetgym.solve(instance, iterations=iterations, threads=2, ray=cluster)
    assert there.note is None  # no job was lost
    assert there.plan == fleetgym.solve(instance, iterations=iterations, threads=2).plan


def test_ray_auto_takes_the_address_from_the_environment(cli, cluster, monkeypatch):
    monkeypatch.setenv("RAY_ADDRESS", cluster)
    arguments = ("--problem", "mdvrp", "--size", 8, "--count", 1, "--solvers", "savings")
    assert cli("evaluate", *arguments, "--ray", "auto").code == 0


def test_ray_labels_as_one_process_does(cli, cluster):
    arguments = ("train", "--problem", "mdvrp", "--size", 10, "--steps", 2, "--validation", 6)
    assert cli(*arguments, "--out", "here").code == 0
    assert cli(*arguments, "--out", "there", "--ray", cluster).code == 0
    here, there = (next(Path(each, "labels").glob("validation-*")) for each in ("here", "there"))
    assert there.read_text() == here.read_text()


def test_the_rllib_example_runs_on_its_own_with_a_remote_runner():
    arguments = ["--size", "5", "--steps", "200", "--runners", "1"]
    output = subprocess.check_output([sys.executable, EXAMPLES / "rllib_ppo.py", *arguments])
    # A legal plan has at most 10 legs, none longer than the reward scale.
    assert -10 <= float(output.split(b"mean return")[1].split()[0]) < 0
