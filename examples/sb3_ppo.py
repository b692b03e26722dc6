"""Train Stable-Baselines3's MaskablePPO, then score it beside other solvers:

python examples/sb3_ppo.py --env fleetgym/MDVRP-v0 --out runs/ppo.zip
python evaluate.py --problem mdvrp --size 10 --out runs/ppo --solvers \
examples.sb3_ppo:random_play,examples.sb3_ppo:Agent:model=runs/ppo.zip,policy
"""

import argparse
from pathlib import Path

import gymnasium
import numpy as np
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor, VecNormalize

from fleetgym.sb3 import NativeVecEnv, NetworkExtractor, ScoringPolicy, WithView

ROLLOUT = 2048


def make_env(env_id, size, network, **arguments):
    env = gymnasium.make(env_id, size=size, **arguments)
    return WithView(env) if network else env


def train(env_id, size, steps, subprocesses, network):
    made_with = {"env_id": env_id, "size": size, "network": network}
    if subprocesses or network:
        kind = SubprocVecEnv if subprocesses else DummyVecEnv
        envs = make_vec_env(make_env, subprocesses or 16, env_kwargs=made_with, vec_env_cls=kind)
    else:
        envs = VecMonitor(NativeVecEnv(env_id, 64, size=size))
    ours = {
        "features_extractor_class": NetworkExtractor,
        "features_extractor_kwargs": {"problem": gymnasium.spec(env_id).kwargs["problem"]},
    }
    model = MaskablePPO(
        ScoringPolicy,
        VecNormalize(envs, norm_obs=False, gamma=1.0),
        policy_kwargs=ours if network else None,
        learning_rate=3e-5 if network else 5e-3,  # our network is trained already
        n_steps=ROLLOUT // envs.num_envs,
        batch_size=512,
        n_epochs=3,
        gamma=1.0,  # the objective is the plain sum of the rewards
        gae_lambda=0.9,
        seed=0,
        verbose=1,
        device="cpu",
    )
    model.made_with = made_with  # it is saved with the model, for `Agent`
    model.learn(steps, log_interval=10)
    envs.close()
    return model


class Agent:
    """A saved model as a plug-in."""

    def __init__(self, model: Path):
        self.model = MaskablePPO.load(model, device="cpu")

    def make_env(self, instance):
        """The shapes and wrappers that the model was trained with."""
        return make_env(**self.model.made_with)

    def __call__(self, observation):
        mask = observation["action_mask"]
        return self.model.predict(observation, action_masks=mask, deterministic=True)[0]


def random_play(observation):
    return np.random.choice(np.flatnonzero(observation["action_mask"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train MaskablePPO.")
    parser.add_argument("--env", default="fleetgym/MDVRP-v0")
    parser.add_argument("--size", type=int, default=10)
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--subprocesses", type=int, default=0, help="use SubprocVecEnv")
    parser.add_argument("--network", action="store_true", help="fine-tune the shipped policy")
    parser.add_argument("--out", default="runs/ppo.zip")
    given = parser.parse_args()
    torch.set_num_threads(1)  # the network is too small to gain from more
    train(given.env, given.size, given.steps, given.subprocesses, given.network).save(given.out)
