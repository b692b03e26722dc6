"""Train TorchRL's PPO with a masked distribution:

python examples/torchrl_ppo.py --env fleetgym/MDVRP-v0
"""

import argparse

import gymnasium
import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import ActionMask, Compose, GymWrapper, InitTracker, RewardSum, TransformedEnv
from torchrl.modules import MLP, MaskedCategorical, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from fleetgym.envs.wrappers import ForTorchRL

BATCH = 1000


def make_env(env_id, size):
    flat = ForTorchRL(gymnasium.make(env_id, size=size))
    env = GymWrapper(flat, categorical_action_encoding=True)
    # ActionMask keeps TorchRL's own random actions legal.
    return TransformedEnv(env, Compose(ActionMask(), InitTracker(), RewardSum()))


def train(env_id, size, steps):
    torch.manual_seed(0)
    env = make_env(env_id, size)
    env.set_seed(0)
    (features,) = env.observation_spec["observation"].shape
    scores = MLP(features, env.action_spec.n, num_cells=[128, 128])
    actor = ProbabilisticActor(
        TensorDictModule(scores, ["observation"], ["logits"]),
        in_keys={"logits": "logits", "mask": "action_mask"},
        distribution_class=MaskedCategorical,
        return_log_prob=True,
    )
    critic = ValueOperator(MLP(features, 1, num_cells=[128, 128]), ["observation"])
    advantage = GAE(gamma=1.0, lmbda=0.9, value_network=critic, average_gae=True)
    ppo = ClipPPOLoss(actor, critic)
    optimiser = torch.optim.Adam(ppo.parameters(), lr=1e-3)

    collector = Collector(env, actor, frames_per_batch=min(BATCH, steps), total_frames=steps)
    for number, batch in enumerate(collector, 1):
        with torch.no_grad():
            advantage(batch)
        for _ in range(4):
            for rows in torch.randperm(len(batch)).split(250):
                losses = ppo(batch[rows])
                loss = losses["loss_objective"] + losses["loss_critic"] + losses["loss_entropy"]
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()
        returns = batch["next", "episode_reward"][batch["next", "done"]]
        print(f"{number * len(batch)} steps: mean return {returns.mean():.2f}")
    collector.shutdown()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Train TorchRL's PPO.")
    parser.add_argument("--env", default="fleetgym/MDVRP-v0")
    parser.add_argument("--size", type=int, default=10)
    parser.add_argument("--steps", type=int, default=20_000)
    given = parser.parse_args()
    train(given.env, given.size, given.steps)
