"""Training on the second views: the encoder's stage, relabelling, and their flags."""

import shutil

import numpy as np
import pytest
from safetensors.torch import load_file

import fleetgym
from fleetgym.policies.checkpoint import load_checkpoint
from fleetgym.policies.inputs import TokenInputs
from fleetgym.policies.own_network import inputs_of
from fleetgym.policies.training import encoding, imitation, relabelling
from fleetgym.policies.training.curriculum import Curriculum, Stream
from fleetgym.policies.training.teacher import label_instance, labelled_plans
from fleetgym.policies.view import view_of
from fleetgym.policies.views.mdvrp.v2.relabelling import relabel
from support import STORED

pytestmark = pytest.mark.filterwarnings("ignore::fleetgym.InputWarning")

BRIEF = ("--view", 2, "--size", 12, "--size-spread", 1.5, "--validation", 2, "--threads", 1)
SMALL = ("--width", 16, "--layers", 1, "--encoder-width", 8, "--encoder-layers", 1, "--batch", 32)
MDVRP = STORED / "mdvrp-view-2-checkpoint-2.safetensors"


def labelled(problem, size, count):
    curriculum = Curriculum(problem, size, 7, mixture=view_of(problem, 2).mixture)
    labels = (label_instance(curriculum, "search", Stream.IMITATION, 20, n) for n in range(count))
    return curriculum, [label for label in labels if label]


def encoder_of(path):
    return {key: each for key, each in load_file(path).items() if "network.encoder." in key}


@pytest.mark.parametrize("problem", ["mdvrp", "coverage"])
def test_the_view_offers_nearly_all_the_teachers_choices(problem):
    curriculum, labels = labelled(problem, 40, 20)
    assert len(labelled_plans(curriculum, Stream.IMITATION, labels)) == len(labels) > 15
    choices = imitation.teacher_choices(curriculum, TokenInputs(problem, version=2), labels)
    assert (choices.chosen >= 0).mean() > 0.95
    assert all(np.isfinite(array).all() for array in choices.arrays)


@pytest.mark.parametrize("problem", ["mdvrp", "coverage"])
def test_the_encoder_and_the_network_learn(cli, tmp_path, monkeypatch, problem):
    monkeypatch.setattr(encoding, "ACTIONS_PER_BATCH", 100)
    flags = ("train", "--problem", problem, *BRIEF, *SMALL, "--labels", 30, "--encoder-share", 0.4)
    curriculum, unseen = labelled(problem, 12, 12)
    losses = []
    for steps, rate in ((2, 1e-9), (60, 0.02)):
        assert cli(*flags, "--steps", steps, "--learning-rate", rate, "--out", steps).code == 0
        network = load_checkpoint(tmp_path / str(steps) / "best.safetensors").network
        inputs, rng = inputs_of(network, problem), np.random.default_rng(0)
        graphs = next(encoding.heat_batches(curriculum, inputs, unseen, rng))
        choices = imitation.teacher_choices(curriculum, inputs, unseen)
        choices = choices.rows(np.flatnonzero(choices.chosen >= 0))
        by_encoder = encoding.heat_loss(graphs, network.encoder)
        losses.append([by_encoder.item(), imitation.imitation_loss(choices, network).item()])
    assert (np.array(losses[1]) < 0.75 * np.array(losses[0])).all()


def test_relabelling_repeats_and_resuming_leaves_the_encoder(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(relabelling, "STEPS_PER_ROUND", 4)
    flags = ("train", "--problem", "mdvrp", *BRIEF, *SMALL, "--steps", 8, "--relabel-share", 0.5)
    for folder in "ab":
        assert cli(*flags, "--out", folder).code == 0
    first, second = (load_file(tmp_path / each / "last.safetensors") for each in "ab")
    assert all(first[key].equal(second[key]) for key in first)
    progress = load_checkpoint(tmp_path / "a/last.safetensors").progress
    assert progress["relabelled"] > 0
    assert progress["samples"] - progress["encoded"] == 7 * 32

    assert cli("train", "--out", "b", "--resume", "--steps", 20, "--labels", 6).code == 0
    before, after = (encoder_of(tmp_path / each / "last.safetensors") for each in "ab")
    assert before and all(before[key].equal(after[key]) for key in before)
    assert load_checkpoint(tmp_path / "b/last.safetensors").progress["steps"] == 20


def test_the_teacher_finishes_the_policys_plan_with_the_fleet_that_is_left():
    instance = fleetgym.generate("mdvrp", 40, seed=4, windows=True, spare_vehicles=2)
    nodes, result = instance.nodes, fleetgym.solve(instance, f"policy:checkpoint={MDVRP}")
    answers = [relabel(instance, result.plan, 30, seed) for seed in range(6)]
    assert len({kept for kept, _ in answers}) > 2
    objectives = []
    for kept, rest in answers:
        whole = nodes.plan(nodes.tours(result.plan)[:kept] + nodes.tours(rest))
        verdict = fleetgym.check(instance, whole)
        assert verdict.feasible
        objectives.append(verdict.objective)
    assert min(objectives) < result.objective
    assert max(objectives) <= result.objective + 1e-6


def test_fine_tuning_takes_the_view_and_instances_with_rules(cli, refused, tmp_path):
    fleetgym.write(fleetgym.generate("mdvrp", 12, windows=True), own := tmp_path / "own.json")
    flags = ("train", "--instances", own, "--steps", 2, "--validation", 1, "--threads", 1)
    assert "cannot honour time windows" in refused(*flags, "--view", 1)
    assert cli(*flags, "--checkpoint", MDVRP, "--out", "run").code == 0
    before, after = encoder_of(MDVRP), encoder_of(tmp_path / "run/last.safetensors")
    assert all(before[key].equal(after[key]) for key in before)


@pytest.mark.parametrize("flags", [("--network", "linear"), ("--method", "reinforce")])
def test_a_run_without_labels_or_our_network_has_no_encoder(cli, tmp_path, monkeypatch, flags):
    monkeypatch.setattr("fleetgym.policies.training.ppo.SITES_PER_ROLLOUT", 80)
    assert cli("train", "--problem", "mdvrp", *BRIEF, "--steps", 1, "--out", "a", *flags).code == 0
    shutil.copy(tmp_path / "a/best.safetensors", tmp_path / "mine")
    assert not encoder_of(tmp_path / "mine")
    instance = fleetgym.generate("mdvrp", 8, mixed_rules=True)
    assert fleetgym.solve(instance, "policy:checkpoint=mine:beam=2").feasible


@pytest.mark.parametrize(
    ("source", "reference"),
    [
        (("--option", "layout=uniform"), "savings"),
        (("--generator", "fleetgym.policies.views.mdvrp.v2.mixture:windows"), "search"),
    ],
)
def test_policy_gradient_is_validated_against_a_solver_that_keeps_the_rules(
    cli, monkeypatch, source, reference
):
    monkeypatch.setattr("fleetgym.policies.training.ppo.SITES_PER_ROLLOUT", 80)
    done = cli(
        "train", "--problem", "mdvrp", *BRIEF, "--steps", 1, "--method", "reinforce", *source
    )
    assert done.code == 0
    assert f"to {reference}" in done.out + done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--problem crew --view 2", "has no view 2 of crew"),
        ("--problem mdvrp --view 0", "--view must be at least 1"),
        ("--problem mdvrp --view 1 --encoder-layers 2", "needs a view with an encoder"),
        ("--problem mdvrp --view 1 --relabel-share 0.5", "needs view 2 of mdvrp"),
        ("--problem coverage --view 2 --relabel-share 0.5", "needs view 2 of mdvrp"),
        ("--problem mdvrp --view 2 --encoder-share 0", "a new encoder needs"),
        ("--problem mdvrp --view 2 --encoder-layers 0 --encoder-share 0.1", "needs an encoder"),
        ("--problem mdvrp --view 2 --network attention", "raw observation"),
        (f"--checkpoint {MDVRP} --view 1", "a --checkpoint of view 2"),
    ],
)
def test_bad_arguments(refused, tmp_path, arguments, cause):
    assert cause in refused("train", *arguments.split())
    assert not list(tmp_path.glob("runs/*/*"))


def test_the_shipped_weights_to_fine_tune_are_those_of_the_view(cli, refused, tmp_path):
    flags = ("train", "--problem", "mdvrp", "--checkpoint", "shipped", "--steps", 1, *BRIEF[2:])
    assert "add --view 2" in cli(*flags, "--out", "1").err
    assert "Warning" not in cli(*flags, "--view", 2, "--out", "2").err
    for view in (1, 2):
        assert load_checkpoint(tmp_path / f"{view}/last.safetensors").network.view_version == view
    assert encoder_of(tmp_path / "2/last.safetensors").keys()
    assert "no weights are shipped for view 3" in refused(*flags, "--view", 3)


def test_view_2_is_validated_on_the_kinds_that_it_learns_from():
    plain = Curriculum("mdvrp", 12, 0)
    mixed = Curriculum("mdvrp", 12, 0, mixture=view_of("mdvrp", 2).mixture)
    assert any(mixed.instance(Stream.VALIDATION, n).has_windows for n in range(30))
    assert mixed.validation_digest != plain.validation_digest
