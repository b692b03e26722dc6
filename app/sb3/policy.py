"""A `MaskablePPO` policy that takes its logits straight from the extractor."""

from typing import Any

from sb3_contrib.common.maskable.policies import MaskableMultiInputActorCriticPolicy
from torch import Tensor, nn

from fleetgym.sb3.extractors import RowExtractor

_CRITIC_WIDTH = 64


class _Heads(nn.Module):
    """What SB3 calls an MLP extractor: the scores go to the actor, the summary to the critic."""

    def __init__(self, actions: int, features: int) -> None:
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf = actions, _CRITIC_WIDTH
        self.critic = nn.Sequential(nn.Linear(features - actions, _CRITIC_WIDTH), nn.ReLU())

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        return features[:, : self.latent_dim_pi]

    def forward_critic(self, features: Tensor) -> Tensor:
        hidden: Tensor = self.critic(features[:, self.latent_dim_pi :])
        return hidden


class ScoringPolicy(MaskableMultiInputActorCriticPolicy):  # type: ignore[misc]
    """SB3's usual last layer has weights for each action, and so must learn each site anew."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        # Orthogonal initialisation would wipe out pretrained weights.
        defaults = {"features_extractor_class": RowExtractor, "ortho_init": False}
        super().__init__(*arguments, **defaults | options)

    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor = _Heads(int(self.action_space.n), self.features_dim)
        self.action_net = nn.Identity()
        self.value_net = nn.Linear(_CRITIC_WIDTH, 1)
        rate = lr_schedule(1)
        self.optimizer = self.optimizer_class(self.parameters(), lr=rate, **self.optimizer_kwargs)
