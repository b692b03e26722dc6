"""Steps a second at 100 sites, under uniform masked play. Choosing actions is never timed.

Each column of `beside_rl4co` adds to the one before it:

    Stepping      `step`, with its observation and reward
    + resets      starting episodes on instances that were made beforehand
    + generation  making a new instance for each episode
    + objective   reading each episode's objective, which for rl4co is `get_reward`

Everything runs on one thread. Ours go through `gymnasium.make` and `make_vec`, and rl4co's CVRP
runs in inference mode. FLEETGYM_RL4CO names a Python that has rl4co 0.7.
"""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from itertools import accumulate
from pathlib import Path
from time import perf_counter

import gymnasium
import numpy as np
from harness import table

from fleetgym.envs.registry import PROBLEMS, STATIC_PROBLEMS

SITES, BATCH = 100, 1024
ROUNDS = 11  # in which we and rl4co take turns, since a machine's speed drifts
STEPS_ALONE = 4000
WARM_UP = 150  # steps, after which the episodes of a batch no longer begin together
FAST = {"fast": True}
FASTEST = {"fast": True, "copy": False}


def played(env, steps: int, warm_up: int) -> tuple[float, float, float]:
    """Steps a second: in the calls that reset nothing, in all, and with the objectives read."""
    rng, stepping, resetting, reading = np.random.default_rng(0), [], [], []
    batch = getattr(env, "num_envs", 1)

    def timed(times, call, *arguments):
        began = perf_counter()
        answer = call(*arguments)
        times.append(perf_counter() - began)
        return answer

    def choice():
        mask = observation["action_mask"]
        return (rng.random(mask.shape, np.float32) + mask).argmax(axis=-1)

    (observation, _), over = env.reset(seed=0), False
    for step in range(-warm_up, steps):
        if step == 0:
            stepping, resetting, reading = [], [], []
        if over and batch == 1:
            (observation, _), over = timed(resetting, env.reset), False
        observation, _, ended, _, info = timed(resetting if over else stepping, env.step, choice())
        if over := np.any(ended):
            timed(reading, info.get, "objective")
    seconds = sum(stepping) + sum(resetting)
    plain = batch * len(stepping) / (sum(stepping) or np.nan)
    return plain, batch * steps / seconds, batch * steps / (seconds + sum(reading))


def made(name: str, batch: int, **options):
    if batch == 1:
        return gymnasium.make(f"fleetgym/{name}", size=SITES, **options)
    return gymnasium.make_vec(f"fleetgym/{name}", batch, size=SITES, **options)


def ours(batch: int, steps: int, **options):
    """A function that measures the four columns for `MDVRP-v0`."""
    supply = made("MDVRP-v0", max(batch, 32), **FAST)
    supply.reset(seed=0)
    listed = made("MDVRP-v0", batch, instances=supply.instances, **options)
    generated = made("MDVRP-v0", batch, **options)
    on_list = max(400, steps // batch)
    return lambda: [*played(listed, on_list, 1)[:2], *played(generated, steps, WARM_UP)[1:]]


@contextmanager
def rl4co(python: str):
    """A function of the batch size and the number of batches, that measures the four columns."""
    command = [python, Path(__file__).parents[1] / "rl4co_steps.py", str(SITES)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

        def measure(batch: int, batches: int) -> list[float]:
            print(batch, batches, file=process.stdin, flush=True)
            totals = json.loads(process.stdout.readline() or sys.exit("rl4co_steps.py has failed"))
            parts = (totals[part] for part in ("step", "reset", "generate", "reward"))
            return [totals["steps"] / seconds for seconds in accumulate(parts)]

        yield measure


def rounded(rates) -> list[str]:
    return [f"{float(f'{rate:.3g}'):,.0f}" for rate in rates]


def beside_rl4co() -> None:
    if not (python := os.environ.get("FLEETGYM_RL4CO")):
        sys.exit("Set FLEETGYM_RL4CO to a Python that has rl4co 0.7")
    lines = []
    with rl4co(python) as theirs:
        for batch, batches, label, mine in (
            (BATCH, 8, ", `fast=True, copy=False`", ours(BATCH, 2000, **FASTEST)),
            (1, 10, "", ours(1, STEPS_ALONE)),
        ):
            rates = np.array([(theirs(batch, batches), mine()) for _ in range(ROUNDS)])
            ratios = np.percentile(rates[:, 1] / rates[:, 0], [50, 0, 100], axis=0).T
            lines += [
                [f"`MDVRP-v0`{label}", batch, *rounded(np.median(rates[:, 1], axis=0))],
                ["rl4co CVRP", batch, *rounded(np.median(rates[:, 0], axis=0))],
                ["ratio", batch, *("{:.2f} ({:.2f} to {:.2f})".format(*x) for x in ratios)],
            ]
    lines.append(["`MDVRP-v0`, `fast=True`", BATCH, *rounded(ours(BATCH, 2000, **FAST)())])
    lines.append(["`MDVRP-v0`", BATCH, *rounded(ours(BATCH, 400)())])
    header = ["Environment", "Batch", "Stepping", "+ resets", "+ generation", "+ objective"]
    table(f"Steps a second at {SITES} sites", header, lines)


def other_environments() -> None:
    ways = {
        "Alone": (1, STEPS_ALONE, {}),
        "128": (128, 202, {}),
        "1,024, `fast=True`": (BATCH, 202, FAST),
        "1,024, `fast=True, copy=False`": (BATCH, 606, FASTEST),
    }
    lines = []
    for name in (name for each in STATIC_PROBLEMS for name in PROBLEMS[each] if name != "MDVRP-v0"):
        runs = (played(made(name, n, **how), steps, WARM_UP) for n, steps, how in ways.values())
        lines.append([f"`{name}`", *rounded(rates[2] for rates in runs)])
    title = f"Steps a second at {SITES} sites or trips, with generation and objective"
    table(title, ["Environment", *ways], lines)


TABLES = [beside_rl4co, other_environments]
