"""The fixed test sets, their file format, and the script that makes their references."""

import csv
import hashlib
import importlib
import shutil
import zipfile
from dataclasses import replace

import gymnasium
import numpy as np
import pytest

import fleetgym
from fleetgym import suites
from fleetgym.envs.registry import LIVE_PROBLEMS, PROBLEMS
from fleetgym.evaluation.cases import cases_from_suite
from fleetgym.suites.archive import instance_line, read_archive, write_archive
from support import ROOT, STORED

# Each suite's count, and the SHA-256 of its instances. Other instances need another name.
FROZEN = {
    "coverage-100": (100, "21f793a67fa780e9"),
    "coverage-1000": (10, "0e2ec4ba900e0025"),
    "crew-100": (100, "0810c0d77bc07fa3"),
    "crew-1000": (10, "29c73966a37d4dbe"),
    "cvrp100": (100, "921e71b33bc208f0"),
    "dispatch-100": (50, "f4f4ad81eef4bcc2"),
    "dispatch-1000": (10, "67cb92f940bfcd69"),
    "ebus-100": (100, "54648ffe9c625f1e"),
    "ebus-1000": (10, "6a80d0146a31842d"),
    "mdvrp-100": (100, "e86a0f0f1a41db59"),
    "mdvrp-1000": (10, "bbd3cf9ebdca1714"),
    "storm-100": (100, "da03f51ddb33ab9b"),
    "storm-1000": (10, "97a5270ee00cd1e3"),
}


def test_every_problem_has_both_sizes():
    expected = ["cvrp100", *(f"{problem}-{size}" for problem in PROBLEMS for size in (100, 1000))]
    assert suites.suite_names() == sorted(expected) == sorted(FROZEN)


@pytest.mark.parametrize("name", FROZEN)
def test_the_instances_are_frozen_and_the_checker_confirms_the_references(name):
    path = suites.FOLDER / f"{name}.zip"
    with zipfile.ZipFile(path) as members:
        digest = hashlib.sha256(members.read("instances.jsonl")).hexdigest()[:16]
    suite = fleetgym.load_suite(name)
    assert (len(suite.instances), digest) == FROZEN[name]
    for instance, reference in zip(suite.instances, suite.references, strict=True):
        verdict = fleetgym.check(instance, reference.plan)
        assert verdict.feasible
        assert verdict.objective == pytest.approx(reference.objective, rel=1e-9)
        assert instance.size == (1000 if name.endswith("1000") else 100)
        solver = "hindsight" if instance.problem in LIVE_PROBLEMS else "search"
        assert {search.solver for search in reference.searches} == {solver}


def test_cvrp100_is_the_literatures_distribution():
    instances = fleetgym.load_suite("cvrp100", 20).instances
    points = np.vstack([each.travel.points for each in instances])
    assert {(x.depots, x.settings.capacity, x.settings.round) for x in instances} == {
        (1, 50, "none")
    }
    assert set(np.concatenate([each.demand[1:] for each in instances])) == set(range(1, 10))
    assert np.quantile(points, [0, 0.25, 0.5, 1]) == pytest.approx([0, 0.25, 0.5, 1], abs=0.03)
    env = gymnasium.make("fleetgym/MDVRP-v0", size=100, generator=suites.uniform_cvrp)
    env.reset(seed=0)
    assert env.unwrapped.instance.settings == instances[0].settings
    env.reset(options={"instance": instances[0]})


def test_evaluate_measures_against_the_stored_references(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    solvers = "savings,examples.plug_ins:closest"
    finished = cli(
        "evaluate", "--suite", "cvrp100", "--count", 3, "--solvers", solvers, "--out", "."
    )
    suite = fleetgym.load_suite("cvrp100", 3)
    with (tmp_path / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["solver"] == "savings"]
    references = [each.objective for each in suite.references]
    objectives = [fleetgym.solve(each, "savings").objective for each in suite.instances]
    assert [float(row["reference"]) for row in rows] == pytest.approx(references)
    assert f"{np.mean(objectives):.3f}" in finished.out
    assert (
        f"search in the suite cvrp100 (mean {np.mean(references):.3f} on the first 3"
        in finished.out
    )
    assert "closest [1] is examples.plug_ins:closest\n" in finished.out
    assert finished.out.count("closest [1]") == 3
    assert "paired 95 % interval" in finished.out
    assert "seen them" not in finished.err


def test_a_live_reference_is_named_as_hindsight():
    _, words = cases_from_suite("storm-100", 1)
    assert "hindsight, which knows the future" in words


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("cvrp-100", "Did you mean 'cvrp100'?"),
        ("crew-1000 --count 11", "must be at most 10, not 11"),
        ("cvrp100 --capacity 30", "--capacity does not go with --suite"),
        ("cvrp100 --size 30", "--size does not go with --suite"),
        ("cvrp100 --option depots=1", "--option does not go with --suite"),
        ("cvrp100 sites.csv", "--instances does not go with --suite"),
    ],
)
def test_what_would_change_a_suite_is_refused(refused, flags, message):
    assert message in refused("evaluate", "--suite", *flags.split())


def test_the_stored_format_opens():
    archive = read_archive(STORED / "suite-1.zip")
    assert len(archive.references) == 2
    for position, reference in enumerate(archive.references):
        verdict = fleetgym.check(archive.instance(position), reference.plan)
        assert (verdict.feasible, verdict.objective) == (True, pytest.approx(reference.objective))
        assert any(stop.covers for route in reference.plan.routes for stop in route.stops)


def test_a_damaged_file_is_refused_or_reads_the_same(tmp_path):
    whole, path = (STORED / "suite-1.zip").read_bytes(), tmp_path / "damaged.zip"
    original, refusals = replace(read_archive(STORED / "suite-1.zip"), path=path), 0
    for at in range(0, len(whole), 7):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert read_archive(path) == original
            except fleetgym.InputError:
                refusals += 1
    assert refusals > len(whole) / 7


def test_a_newer_format_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "next.zip", "w") as members:
        members.writestr("suite.json", '{"format": 2}')
    with pytest.raises(fleetgym.InputError, match="format 2 needs a newer release"):
        read_archive(tmp_path / "next.zip")


def test_the_script_keeps_the_better_plan_and_resumes(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    script, path = importlib.import_module("suite_references"), tmp_path / "tiny.zip"
    script.improve(script.drawn("tiny", script.Recipe("crew", 30, 2), path), 3, seed=1)
    short = read_archive(path)
    assert instance_line(short.instance(1)) == short.instance_lines[1]

    write_archive(replace(short, references=short.references[:1]))  # as an interruption leaves it
    for iterations in (3, 3000, 3000, 2):
        script.improve(read_archive(path), iterations, seed=1)
    improved = read_archive(path)
    assert improved.instance_lines == short.instance_lines
    for before, after in zip(short.references, improved.references, strict=True):
        assert [each.iterations for each in after.searches] == [3, 3000, 2]
        assert after.objective == pytest.approx(after.searches[1].objective)
        assert after.objective < min(before.objective, after.searches[2].objective)
