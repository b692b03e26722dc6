"""Train RLlib's PPO with its own action-masking module:

python examples/rllib_ppo.py --env fleetgym/MDVRP-v0
"""

import argparse
from contextlib import nullcontext

import gymnasium
from local_ray import local_ray

from fleetgym.envs.wrappers import ForRLlib

BATCH = 1000


def train(env_id, size, steps, runners):
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.core.rl_module.rl_module import RLModuleSpec
    from ray.rllib.examples.rl_modules.classes.action_masking_rlm import ActionMaskingTorchRLModule
    from ray.tune import register_env

    # The prefix makes each of Ray's workers import fleetgym, which registers the ids.
    register_env("fleet", lambda _: ForRLlib(gymnasium.make(f"fleetgym:{env_id}", size=size)))
    batch = min(BATCH, steps)
    algorithm = (
        PPOConfig()
        .environment("fleet")
        .env_runners(num_env_runners=runners, num_envs_per_env_runner=8)
        .rl_module(rl_module_spec=RLModuleSpec(module_class=ActionMaskingTorchRLModule))
        .training(train_batch_size_per_learner=batch, num_epochs=4, gamma=1.0, lr=3e-4)
        .debugging(seed=0)
        .build_algo()
    )
    for done in range(batch, steps + batch, batch):
        mean_return = algorithm.train()["env_runners"]["episode_return_mean"]
        print(f"{done} steps: mean return {mean_return:.2f}")
    algorithm.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train RLlib's PPO.")
    parser.add_argument("--env", default="fleetgym/MDVRP-v0")
    parser.add_argument("--size", type=int, default=10)
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--runners", type=int, default=0, help="0 samples in this process")
    parser.add_argument("--ray", help="a cluster's address; default: start one on loopback")
    given = parser.parse_args()
    with nullcontext(given.ray) if given.ray else local_ray() as address:
        import ray

        with ray.init(address=address):
            train(given.env, given.size, given.steps, given.runners)
