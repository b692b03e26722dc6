"""Train Tianshou's DQN, whose policy obeys a mask both when it exploits and when it explores:

python examples/tianshou_dqn.py --env fleetgym/MDVRP-v0
"""

import argparse

import gymnasium
import numpy as np
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net

from fleetgym.envs.wrappers import ForTianshou

ENVS = 8
EPOCH = 2000


def train(env_id, size, steps):
    def make_env():
        return ForTianshou(gymnasium.make(env_id, size=size))

    np.random.seed(0)
    torch.manual_seed(0)
    env, envs, test_envs = make_env(), *(DummyVectorEnv([make_env] * ENVS) for _ in range(2))
    envs.seed(0)
    test_envs.seed(ENVS)
    network = Net(
        state_shape=env.observation_space["obs"].shape,
        action_shape=int(env.action_space.n),
        hidden_sizes=[128, 128],
    )
    policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.1)
    dqn = DQN(
        policy=policy,
        optim=AdamOptimizerFactory(lr=1e-3),
        gamma=1.0,
        n_step_return_horizon=3,
        target_update_freq=100,
    )
    # Do not fill the buffer with `collect(random=True)`: that ignores the mask.
    collector = Collector(dqn, envs, VectorReplayBuffer(20_000, ENVS), exploration_noise=True)
    settings = OffPolicyTrainerParams(
        training_collector=collector,
        test_collector=Collector(dqn, test_envs),
        test_step_num_episodes=4 * ENVS,
        max_epochs=max(1, steps // EPOCH),
        epoch_num_steps=min(EPOCH, steps),
        collection_step_num_env_steps=10 * ENVS,
        update_step_num_gradient_steps_per_sample=0.1,
        show_progress=False,
    )
    print(f"best mean return {dqn.run_training(settings).best_reward:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train Tianshou's DQN.")
    parser.add_argument("--env", default="fleetgym/MDVRP-v0")
    parser.add_argument("--size", type=int, default=10)
    parser.add_argument("--steps", type=int, default=20_000)
    given = parser.parse_args()
    train(given.env, given.size, given.steps)
