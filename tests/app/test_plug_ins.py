"""Users' own agents and solvers."""

import sys
import textwrap

import gymnasium
import numpy as np
import pytest

import fleetgym
from fleetgym.envs.registry import PROBLEMS
from fleetgym.envs.wrappers import ForRLlib, ForTianshou, ForTorchRL
from support import ROOT, STORED

EXAMPLES = ROOT / "examples" / "plug_ins.py"


@pytest.fixture
def instance():
    return fleetgym.generate("mdvrp", size=12, seed=1, depots=1)


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """Writes the module `mine` in the working folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield lambda source: (tmp_path / "mine.py").write_text(textwrap.dedent(source))
    sys.modules.pop("mine", None)


def test_the_example_function_plays_as_nearest_neighbour_does(instance):
    result = fleetgym.solve(instance, f"{EXAMPLES}:closest")
    assert result.plan == fleetgym.solve(instance, "nearest").plan


def test_the_example_module_uses_its_weights(instance, tmp_path):
    import torch

    nearest, weights = fleetgym.solve(instance, "nearest"), tmp_path / "weights.pt"
    torch.save({"preferences": torch.tensor([-1.0, -10.0, 0.0])}, weights)
    assert fleetgym.solve(instance, f"{EXAMPLES}:Scorer:weights={weights}").plan == nearest.plan
    torch.save({"preferences": torch.tensor([1.0, 10.0, 0.0])}, weights)
    worse = fleetgym.solve(instance, f"{EXAMPLES}:Scorer:weights={weights}")
    assert worse.objective > 2 * nearest.objective


def test_the_example_solver_gets_limits_and_options(instance):
    result = fleetgym.solve(instance, f"{EXAMPLES}:best_of:tries=2", iterations=4, seed=3)
    tries = [fleetgym.solve(instance, iterations=2, seed=seed).objective for seed in (6, 7)]
    assert result.objective == min(tries)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_scores_are_masked_and_random_agents_follow_the_seed(problem, mine):
    mine("import numpy\ndef act(seen): return numpy.random.rand(len(seen['action_mask']))")
    instance, before = fleetgym.generate(problem, size=25), np.random.get_state()[1].copy()
    first, again, other = (fleetgym.solve(instance, "mine:act", seed=n) for n in (1, 1, 2))
    assert first.feasible
    assert first.plan == again.plan != other.plan
    assert np.array_equal(np.random.get_state()[1], before)


def test_an_entry_point_is_a_solver_s_name(instance, mine, tmp_path):
    mine("import fleetgym\ndef solve(instance): return fleetgym.solve(instance, 'savings').plan")
    (package := tmp_path / "site" / "mine-1.0.dist-info").mkdir(parents=True)
    (package / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[fleetgym.solvers]\nclever = mine:solve\n")
    sys.path.append(str(package.parent))
    assert fleetgym.solve(instance, "clever").plan == fleetgym.solve(instance, "savings").plan
    with pytest.raises(fleetgym.InputError, match="Did you mean 'clever'"):
        fleetgym.solve(instance, "clevr")


def test_plug_ins_give_and_take_a_start(instance, mine):
    mine("def keep(instance, start): return start")
    kept = fleetgym.solve(instance, f"mine:keep:start={EXAMPLES}:closest")
    assert kept.plan == fleetgym.solve(instance, "nearest").plan


def test_later_options_go_to_a_plug_in_s_start(instance, mine):
    mine("def keep(instance, start, beam=0): return start if beam == 3 else None")
    # The shipped weights may leave sampling nothing to improve on so small an instance.
    weak = f"policy:checkpoint={STORED / 'mdvrp-checkpoint-1.safetensors'}"
    kept = fleetgym.solve(instance, f"mine:keep:start={weak}:samples=32:beam=3")
    assert kept.plan == fleetgym.solve(instance, f"{weak}:samples=32").plan
    assert kept.plan != fleetgym.solve(instance, weak).plan


def test_solve_takes_the_function_or_object_itself(instance):
    import torch

    def savings(instance):
        return fleetgym.solve(instance, "savings")

    class Last(torch.nn.Module):
        def forward(self, observation):
            assert not self.training
            return torch.arange(observation["action_mask"].shape[1]).float()

    assert fleetgym.solve(instance, savings).plan == savings(instance).plan
    last = fleetgym.solve(instance, lambda seen: np.flatnonzero(seen["action_mask"])[-1])
    for agent in (Last, module := Last()):
        result = fleetgym.solve(instance, agent)
        assert (result.solver, result.plan, result.feasible) == ("Last", last.plan, True)
    assert module.training
    with pytest.raises(fleetgym.InputError, match="not a int"):
        fleetgym.solve(instance, 3)


def test_an_agent_is_reset_before_each_run(instance):
    class Counting:
        def reset(self):
            self.steps = 0

        def __call__(self, observation):
            self.steps += 1
            legal = np.flatnonzero(observation["action_mask"])
            return legal[self.steps % len(legal)]

    agent = Counting()
    assert len({fleetgym.solve(instance, agent).plan for _ in range(3)}) == 1


@pytest.mark.parametrize("wrapper", [ForRLlib, ForTianshou, ForTorchRL])
def test_an_agent_behind_a_library_s_wrapper_gets_its_plan_or_its_error(instance, wrapper):
    def agent(observation):
        return np.flatnonzero(observation[wrapper.mask_key])[-1]

    def stubborn(observation):
        return 5

    for each in (agent, stubborn):
        each.make_env = lambda _: wrapper(gymnasium.make("fleetgym/MDVRP-v0", size=12))
    assert fleetgym.solve(instance, agent).feasible
    assert "action 5 is masked" in fleetgym.solve(instance, stubborn).reason


def test_the_checker_judges_a_solver_s_plan(instance, mine):
    mine("from fleetgym import Plan\ndef lazy(instance): return Plan('mdvrp', ())")
    result = fleetgym.solve(instance, "mine:lazy")
    assert (result.feasible, result.objective) == (False, None)


def test_an_unmasked_agent_s_episode_ends_and_says_why(instance, mine):
    mine("def stubborn(observation): return 5")
    assert "action 5 is masked" in fleetgym.solve(instance, "mine:stubborn").reason


@pytest.mark.parametrize(
    ("source", "solver", "words"),
    [
        ("", "absent:act", "No module named 'absent'"),
        ("", "absent.py:act", "cannot be imported"),
        ("1 / 0", "mine:act", "ZeroDivisionError"),
        ("def act(seen): return 0", "mine:acts", "Did you mean 'act'"),
        ("act = 3", "mine:act", "not a int"),
        ("def act(): return 0", "mine:act", "must take an observation"),
        ("def act(seen): return 'left'", "mine:act", "not a str"),
        ("def act(seen): return [0.5, 0.5]", "mine:act", "16 scores"),
        ("def act(seen): return seen['action_mask'] * float('nan')", "mine:act", "NaN"),
        ("def act(seen, depth): return 0", "mine:act", "add :depth=VALUE"),
        ("def act(seen, depth=1): return 0", "mine:act:depth=far", "must be a number"),
        ("def act(seen, depth=1): return 0", "mine:act:dept=2", "Did you mean 'depth'"),
        ("def solve(instance): return [[1, 2]]", "mine:solve", "must return a Plan"),
        ("def solve(instance): pass", "mine:solve:start=savings", "no `start` parameter"),
        ("class Agent: pass", "mine:Agent", "without `__call__`"),
        ("", "search:fast", "name:key=value"),
    ],
)
def test_mistakes_are_named(instance, mine, source, solver, words):
    mine(source)
    with pytest.raises(fleetgym.InputError, match=words):
        fleetgym.solve(instance, solver)
