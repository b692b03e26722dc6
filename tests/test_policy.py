import shutil
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
import torch
from safetensors import safe_open

import fleetgym
from fleetgym.envs.registry import PROBLEMS, problem_named
from fleetgym.policies.checkpoint import load_checkpoint, shipped_path
from fleetgym.policies.training import reinforcement
from fleetgym.policies.training.imitation import demonstrations
from fleetgym.policies.training.learner import Learner
from fleetgym.policies.training.muon import orthogonalised
from fleetgym.policies.training.teacher import Stream, Teacher, load_labels
from fleetgym.policies.view import view_of
from support import STORED

QUICK = ("--size", 12, "--validation", 4, "--width", 16, "--layers", 1, "--threads", 1)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_shipped_policy_is_near_the_search(problem):
    gaps = []
    for seed in range(8):
        instance = fleetgym.generate(problem, size=100, seed=seed)
        results = (fleetgym.solve(instance, x, iterations=5000) for x in ("policy", "search"))
        gaps.append(problem_named(problem).gap_percent(*(each.objective for each in results)))
    assert fmean(gaps) < 10


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_checkpoint_says_what_it_is(problem):
    with safe_open(shipped_path(problem), "pt") as file:
        metadata = file.metadata()
    assert (metadata["format"], metadata["problem"]) == ("1", problem)
    assert {"architecture", "training", "validation_gap"} <= set(metadata)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_view_offers_nearly_all_the_teachers_choices(problem):
    teacher = Teacher(problem_named(problem), 60, 0, 1)
    choices, offered = demonstrations(teacher, teacher.label(Stream.IMITATION, range(8), 30))
    assert offered > 0.9
    assert np.isfinite(choices.glimpse.tokens).all()
    assert choices.glimpse.tokens.shape[2] == view_of(problem).token_features


@pytest.mark.parametrize("wider", ["policy:samples=32", "policy:beam=8"])
def test_wider_decoding_improves_on_greedy(wider):
    instances = [fleetgym.generate("mdvrp", size=30, seed=seed) for seed in range(4)]
    greedy, sampled = (
        np.array([fleetgym.solve(instance, solver).objective for instance in instances])
        for solver in ("policy", wider)
    )
    assert (sampled <= greedy + 1e-9).all()
    assert sampled.sum() < greedy.sum()


def test_moving_turning_and_scaling_change_nothing():
    instance = fleetgym.generate("mdvrp", size=40, seed=1)
    limit = instance.settings.max_duration
    settings = replace(instance.settings, max_duration=limit and 7 * limit)
    points = 7 * instance.travel.points @ np.array([[0.6, 0.8], [-0.8, 0.6]]) + 1000
    travel = replace(instance.travel, points=points)
    moved = replace(instance, travel=travel, settings=settings, service=7 * instance.service)
    before, after = (fleetgym.solve(each, "policy").objective for each in (instance, moved))
    assert after == pytest.approx(7 * before)


def test_policy_gradient_makes_better_episodes_likelier():
    network = load_checkpoint(shipped_path("mdvrp")).network
    instances = [fleetgym.generate("mdvrp", size=15, seed=seed) for seed in range(4)]
    experience = reinforcement.explore(network, instances, np.random.default_rng(0))
    Learner(network, "cpu", "float32").step(experience.loss, 1e-4)
    after = experience.choices.log_likelihoods(network).detach().numpy()
    change = after - experience.log_likelihood
    assert change[experience.advantage > 0].mean() > change[experience.advantage < 0].mean()


def test_muon_evens_out_singular_values():
    matrix = torch.tensor([[10.0, 0, 0], [0, 0.5, 0]]).T
    assert torch.linalg.svdvals(orthogonalised(matrix)).tolist() == pytest.approx([1, 1], abs=0.33)


def test_train_resume_and_use(cli, refused, tmp_path):
    start = ("train", "--problem", "mdvrp", "--out", "run", *QUICK)
    assert cli(*start, "--minutes", 0.03).code == 0
    first = load_checkpoint(tmp_path / "run/last.safetensors").progress
    assert first["samples"] > 0
    assert list((tmp_path / "run").glob("events.out.tfevents.*"))
    assert "add --resume" in refused(*start)
    assert "--size cannot change" in refused("train", "--out", "run", "--resume", "--size", 20)

    minutes = first["seconds"] / 60 * 2
    assert cli("train", "--out", "run", "--resume", "--minutes", minutes).code == 0
    assert load_checkpoint(tmp_path / "run/last.safetensors").progress["seconds"] >= 60 * minutes
    solver = "policy:checkpoint=run/best.safetensors"
    assert cli("solve", "sao-miguel", "--solver", solver).code == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "--problem is missing"),
        ("--problem mdvrp --device abacus", "--device abacus cannot be used"),
        ("--problem mdvrp --resume", "no run to resume"),
    ],
)
def test_bad_training_arguments(refused, arguments, cause):
    assert cause in refused("train", *arguments.split())


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_stored_checkpoint_still_plays(problem):
    solver = f"policy:checkpoint={STORED / f'{problem}-checkpoint-1.safetensors'}"
    assert fleetgym.solve(fleetgym.read(STORED / f"{problem}-instance-1.json"), solver).feasible


def test_a_stored_run_still_resumes(cli, tmp_path):
    folder = shutil.copytree(STORED / "run-1", tmp_path / "run")
    before = load_checkpoint(folder / "last.safetensors").progress
    teacher = Teacher(problem_named("mdvrp"), 8, 0, 1)
    labels = load_labels(folder / "labels/00000000.json")
    assert len(teacher.solved(Stream.IMITATION, labels)) == len(labels)
    assert cli("train", "--out", "run", "--resume", "--minutes", 0.1).code == 0
    assert load_checkpoint(folder / "last.safetensors").progress["seconds"] > before["seconds"]
